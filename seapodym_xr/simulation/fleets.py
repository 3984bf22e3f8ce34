"""Noisy catches and length samples for synthetic fleets, drawn from a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.comparison import NOISE_PARAMETERS, Comparison
from seapodym_xr.observations.fishery import Records
from seapodym_xr.observations.fishing_data import CATCH_COLUMNS, FishingData
from seapodym_xr.observations.lengths import cohort_edges
from seapodym_xr.observations.noise import draw_catch
from seapodym_xr.ocean.synthetic.grounds import SQUARE
from seapodym_xr.simulation.model import Model

FISH_PER_SAMPLE = 500


class Synthetic(NamedTuple):
    seed: int
    samples_by_square: bool  # a length sample in each square and quarter, or else one for the whole fishery


def with_observations(
    model: Model, comparisons: Mapping[str, Comparison], values: Mapping[str, float], synthetic: Synthetic
) -> FishingData:
    """The model's records with catches drawn from each fishery's likelihood, and length samples for each quarter."""
    rng = np.random.default_rng(synthetic.seed)
    tables = []
    lengths = []
    for records in model.fishing.records:
        fishery = records.fishery
        prediction = comparisons[f"catch/{fishery.name}"].details
        effort = records.table["effort"].to_numpy()
        per = effort if fishery.compares_cpue else 1
        names = [f"{name}/{fishery.name}" for name in NOISE_PARAMETERS]
        shape = [values[name] for name in names if name in values]
        catch = per * draw_catch(rng, fishery.likelihood, prediction.catch.data / per, *shape)
        table = records.table.assign(catch=np.maximum(catch, 0), effort=effort / fishery.effort_factor)
        tables.append(table[CATCH_COLUMNS])
        if len(table):
            lengths.append(_length_samples(model.inputs.cohorts, records, prediction.at_age.data, rng, synthetic))
    return replace(model.setup.fishing, catch=pd.concat(tables, ignore_index=True), lengths=tuple(lengths))


def _length_samples(
    cohorts: Cohorts, records: Records, at_age: Array, rng: np.random.Generator, synthetic: Synthetic
) -> LengthSamples:
    table = records.table
    caught, edges = cohort_edges(cohorts, records.fishery.species)
    month = table["start"].astype(int)
    keys = pd.DataFrame({"year": month // 12, "quarter": month % 12 // 3 + 1})
    for axis, low, high in (("lon", "west", "east"), ("lat", "south", "north")):
        if synthetic.samples_by_square:
            keys[low] = table[axis] // SQUARE * SQUARE
            keys[high] = keys[low] + SQUARE
        else:
            keys[low] = table[axis].min() - SQUARE / 2
            keys[high] = table[axis].max() + SQUARE / 2
    fish = pd.DataFrame(at_age[:, caught], table.index).groupby([keys[name] for name in keys]).sum()
    fish = fish[fish.sum(axis=1) > 0]
    counts = rng.multinomial(FISH_PER_SAMPLE, fish.div(fish.sum(axis=1), axis=0).to_numpy())
    samples = fish.index.to_frame(index=False).assign(fishery=records.fishery.name, region="all")
    return LengthSamples(samples.assign(month=3 * samples["quarter"] - 1), counts.astype(float), edges)
