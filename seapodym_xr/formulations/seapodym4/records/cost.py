"""What the catch likelihoods need to know of a fishery's records, besides their catches."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.observations.fisheries.fishing_data import FishingData
from seapodym_xr.observations.fishery import Records
from seapodym_xr.observations.site import Site

_BY_SPECIES = {"bet": 0.4, "alb": 25}


def cpue_scales(table: pd.DataFrame, data: FishingData, quirks: Quirks) -> dict[str, float]:
    """For each fishery that compares CPUE, the factor that lifts its mean CPUE to the highest of any fishery."""
    compared = [fishery for fishery in data.fisheries if fishery.compares_cpue]
    if not compared:
        return {}
    real = table[~table["is_scenario"].to_numpy(bool)]
    means = (real["catch"] / real["effort"]).groupby(real["fishery"]).mean()
    lifts = means.max() / means[means > 0]
    by_species = _BY_SPECIES if quirks.cpue_scale_by_species else {}
    return {fishery.name: by_species.get(fishery.species[:3], 1) * lifts.get(fishery.name, 1) for fishery in compared}


def with_cost_inputs(site: Site, quirks: Quirks, records: Records, cpue_scale: float | None) -> Records:
    fishery = records.fishery
    effort = records.table["effort"].to_numpy(float)[records.reported]
    inputs = {}
    if cpue_scale is not None:
        inputs["catch_scale"] = cpue_scale / np.where(effort > 0, effort, np.inf)
    if fishery.likelihood == "exponential" and quirks.one_sided_exponential:
        months = site.timeline.months()[site.skipped_steps :]
        cells = site.grid.sea.sum() * len(months)
        inputs["empty_cells"] = np.full(len(effort), cells / max(len(effort), 1) - 1)
        if records.compared.any():
            site.warnings.append(
                f"Fishery {fishery.name}: as in the C++ program, its exponential likelihood costs nothing where the "
                "prediction exceeds the catch, so a fit will overpredict. Turn off one_sided_exponential."
            )
    return replace(records, cost_inputs=inputs)
