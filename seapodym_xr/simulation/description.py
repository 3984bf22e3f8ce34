"""What a recipe's run will do, in a few labelled lines."""

from seapodym_xr.formulations.seapodym2.setup import Setup
from seapodym_xr.ocean.dataset import Ocean


def describe_run(
    setup: Setup, ocean: Ocean, rounds: int, steps_per_chunk: int | None, has_start: bool
) -> dict[str, str]:
    timeline, grid = ocean.timeline, ocean.blank_domain(1).grid
    species = ", ".join(f"{one.name} in {len(one.stage)} cohorts" for one in setup.species)
    skipped = f"; the first {setup.skipped_steps} are left out of the cost" if setup.skipped_steps else ""
    return {
        "Model": f"{setup.formulation}, {species}; {rounds} transport rounds a step",
        "Forcing": ocean.source + (f", in lazy chunks of {steps_per_chunk} steps" if steps_per_chunk else ""),
        "Grid": grid.outline + (", joined east to west" if ocean.wrap else ""),
        "Period": f"{timeline.label(0)} to {timeline.label(timeline.count - 1)}, "
        f"{timeline.count} steps of {timeline.step_days:g} days{skipped}",
        "Start": "a given state" if has_start else "a spin-up",
    }


def describe_fisheries(setup: Setup, is_synthetic: bool) -> dict[str, str]:
    lines = {}
    for fishery in setup.fisheries:
        assert setup.catch is not None
        count = (setup.catch["fishery"] == fishery.name).sum()
        data = f"{count} synthetic records" if is_synthetic else f"{count} records"
        term = f"{fishery.likelihood.replace('_', ' ')} likelihood of {'CPUE' if fishery.compares_cpue else 'catch'}"
        lines[f"Fishery {fishery.name}"] = (
            f"{fishery.species}; {data}; {term if fishery.in_cost else 'not in the cost'}"
        )
    return lines or {"Fisheries": "none: the run is unfished"}
