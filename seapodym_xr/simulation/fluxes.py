"""A run that follows the fish of each region through each quarter."""

from collections.abc import Mapping
from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fluxes import Fluxes, reported_steps
from seapodym_xr.observations.quirks import TracerQuirks, switch_off
from seapodym_xr.simulation.evaluator import Evaluator
from seapodym_xr.simulation.simulation import Simulation

_ATTRIBUTES = {
    "flux": {"units": "t", "long_name": "biomass that began the quarter in the donor and ended it in the recipient"},
    "donor_biomass": {"units": "t", "long_name": "biomass in the donor at the start of the quarter"},
    "donor": {"long_name": "region at the start of the quarter"},
    "recipient": {"long_name": "region at the end of the quarter"},
}


def _warnings(fluxes: Fluxes, sea: Array) -> list[str]:
    found = []
    quirks = fluxes.quirks
    if quirks.flux_fishing_times_rank and fluxes.has_effort and len(fluxes.shares) > 1:
        found.append(
            "As in seapodym_fluxes, the fish of the k-th region die at k times the fishing mortality, so the fluxes "
            f"depend on the order of the regions. {switch_off('flux_fishing_times_rank')}"
        )
    if quirks.flux_whole_removal and fluxes.has_removal:
        found.append(
            "As in seapodym_fluxes, each region's fish lose the whole of a catch without effort, and not their share "
            f"of it. {switch_off('flux_whole_removal')}"
        )
    if (fluxes.shares.sum(axis=0) * sea).max() > 1 + 1e-6:
        found.append("Some regions overlap, so their fish count in each. Do not sum the fluxes over regions.")
    return found


def regional_fluxes(
    simulation: Simulation, values: Mapping[str, float], shares: Mapping[str, Array], quirks: TracerQuirks, budget: int
) -> tuple[xr.Dataset, list[str]]:
    """The fluxes and any warnings. ``shares`` has each region's share of each (lat, lon) cell."""
    timeline = simulation.timeline
    reports = reported_steps(timeline, quirks)
    if not reports.any():
        raise InputError(f"The run, {timeline.outline}, holds no whole quarter, so it has no fluxes. Lengthen it.")
    setup = simulation.setup.without_comparisons()
    efforts = [fishery.has_effort for fishery in setup.fishing.fisheries]
    fluxes = Fluxes(np.array(list(shares.values()), float), quirks, any(efforts), not all(efforts))
    laws = setup.formulation.at_own_lengths(setup.laws) if quirks.flux_own_lengths else setup.laws
    simulation = simulation.with_setup(replace(setup, laws=laws, observations=(fluxes,)))
    simulation.validate()
    run, negatives = Evaluator(simulation, simulation.threads, budget).simulate(values, [])
    negatives.warn()

    time = run["time"][reports].variable
    result = run[["flux", "donor_biomass", "final_density"]].rename(report="time")
    result = result.assign_coords(time=time, donor=list(shares), recipient=list(shares))
    for name, attributes in _ATTRIBUTES.items():
        result[name].attrs = attributes
    result.attrs["quirks"] = " ".join(name for name, is_on in asdict(quirks).items() if is_on and "tag_" not in name)
    warnings = _warnings(fluxes, simulation.domain.grid.sea.astype(float))
    if quirks.flux_every_step_of_month and timeline.step_days < 30:
        warnings.append(
            "As in seapodym_fluxes, the fish are followed from the last step of each quarter's first month, and every "
            f"step of its last month reports. {switch_off('flux_every_step_of_month')}"
        )
    return result, warnings
