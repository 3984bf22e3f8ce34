"""Noisy catches and length samples for synthetic fleets, drawn from a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import CATCH_NOISE, Comparison
from seapodym_xr.observations.fisheries.fishing_data import CATCH_COLUMNS, FishingData
from seapodym_xr.observations.fisheries.lengths import cohort_edges
from seapodym_xr.observations.fishery import Fishery, Records
from seapodym_xr.observations.likelihoods import expected_share
from seapodym_xr.observations.noise import draw_catch, draw_counts
from seapodym_xr.ocean.synthetic.grounds import SQUARE
from seapodym_xr.simulation.model import Model

FISH_PER_SAMPLE = 500


class Synthetic(NamedTuple):
    seed: int
    samples_by_square: bool  # a length sample in each square and period, or else one for the whole fishery


def with_observations(
    model: Model, comparisons: Mapping[str, Comparison], values: Mapping[str, float], synthetic: Synthetic
) -> FishingData:
    """The model's records with catches drawn from each fishery's likelihood, and length samples for each period."""
    rng = np.random.default_rng(synthetic.seed)
    tables = []
    lengths = []
    for records in model.fishing.records:
        fishery = records.fishery
        prediction = comparisons[f"catch/{fishery.name}"].details
        effort = records.table["effort"].to_numpy()
        per = effort if fishery.compares_cpue else 1
        names = [f"{name}/{fishery.name}" for name in CATCH_NOISE]
        shape = [values[name] for name in names if name in values]
        catch = per * draw_catch(rng, fishery.likelihood, prediction.catch.data / per, *shape)
        table = records.table.assign(catch=np.maximum(catch, 0), effort=effort / fishery.effort_factor)
        tables.append(table[CATCH_COLUMNS])
        if len(table):
            at_age = prediction.at_age.data
            lengths.append(_length_samples(model.inputs.cohorts, records, at_age, values, rng, synthetic))
    return replace(model.setup.fishing, catch=pd.concat(tables, ignore_index=True), lengths=tuple(lengths))


def _length_samples(
    cohorts: Cohorts,
    records: Records,
    at_age: Array,
    values: Mapping[str, float],
    rng: np.random.Generator,
    synthetic: Synthetic,
) -> LengthSamples:
    table = records.table
    caught, edges = cohort_edges(cohorts, records.fishery.species)
    month = table["start"].astype(int)
    keys = pd.DataFrame({"year": month // 12, "quarter": month % 12 // 3 + 1})
    by_month = records.fishery.length_period == "month"
    keys["month"] = month % 12 + 1 if by_month else 3 * keys["quarter"] - 1
    for axis, low, high in (("lon", "west", "east"), ("lat", "south", "north")):
        if synthetic.samples_by_square:
            keys[low] = table[axis] // SQUARE * SQUARE
            keys[high] = keys[low] + SQUARE
        else:
            keys[low] = table[axis].min() - SQUARE / 2
            keys[high] = table[axis].max() + SQUARE / 2
    fish = pd.DataFrame(at_age[:, caught], table.index).groupby([keys[name] for name in keys]).sum()
    fish = fish[fish.sum(axis=1) > 0]
    counts = _measured(records.fishery, fish, values, rng)
    samples = fish.index.to_frame(index=False).assign(fishery=records.fishery.name, region="all")
    return LengthSamples(samples.assign(has_month=by_month), counts, edges)


def _measured(fishery: Fishery, fish: pd.DataFrame, values: Mapping[str, float], rng: np.random.Generator) -> Array:
    """(sample, cohort), from the ``fish`` caught. The normal form cannot give counts, so its fish are independent."""
    if fishery.length_likelihood == "normal":
        return rng.multinomial(FISH_PER_SAMPLE, fish.div(fish.sum(axis=1), axis=0).to_numpy()).astype(float)
    caught = fish.to_numpy()
    expected = expected_share(caught, caught.sum(axis=1, keepdims=True), 1 / caught.shape[1])
    concentration = values[f"length_concentration/{fishery.name}"]
    return draw_counts(rng, expected, np.full(len(caught), FISH_PER_SAMPLE), concentration)
