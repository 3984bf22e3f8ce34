"""What a run will do, in a few labelled lines."""

from seapodym_xr.simulation.simulation import Simulation


def describe(simulation: Simulation) -> dict[str, str]:
    setup = simulation.setup
    ocean = simulation.whole_ocean
    timeline = simulation.timeline
    lines = {
        "Model": _model(simulation),
        "Forcing": "a Dataset" if ocean.source == "The forcing" else ocean.source,
        "Grid": ocean.blank_grid.outline,
        "Period": f"{timeline.outline}, {timeline.count} steps of {timeline.step_days:g} days",
    }
    if simulation.steps_per_chunk:
        lines["Forcing"] += f", in lazy chunks of {simulation.steps_per_chunk} steps"
    if ocean.wrap:
        lines["Grid"] += ", joined east to west"
    if not simulation.steps_per_chunk:
        lines["Grid"] += f"; {simulation.domain.grid.sea.sum()} cells at sea"
    if setup.skipped_steps:
        lines["Period"] += f"; the first {setup.skipped_steps} are left out of the cost"
    if setup.has_fish:
        lines["Start"] = _start(simulation)
    if not simulation.is_cheap_to_place:
        return lines | _unplaced_fisheries(simulation)
    for observation in simulation.model.observations:
        lines |= observation.describe()
    return lines


def _model(simulation: Simulation) -> str:
    setup = simulation.setup
    if not setup.has_fish:
        return f"{setup.formulation.name}, habitat only"
    cohorts = setup.formulation.cohorts
    species = ", ".join(f"{name} in {sum(cohorts.species == name)} cohorts" for name in cohorts.species_names)
    return f"{setup.formulation.name}, {species}; {setup.rounds} transport rounds a step"


def _start(simulation: Simulation) -> str:
    options = simulation.start_options
    text = "a given state"
    if simulation.start is None:
        text = "a spin-up" if options.spin_up == "papers" else "a spin-up to the unfished equilibrium"
        text += ", which follows the parameters" if options.follows else ", fixed by the recipe's own values"
    if options.history:
        text += f"; then the history of {simulation.whole_ocean.timeline[options.history].outline}"
    return text


def _unplaced_fisheries(simulation: Simulation) -> dict[str, str]:
    fishing = simulation.setup.fishing
    kind = "synthetic records" if simulation.synthetic else "records"
    lines = {}
    for fishery in fishing.fisheries:
        assert fishing.catch is not None
        count = (fishing.catch["fishery"] == fishery.name).sum()
        lines[f"Fishery {fishery.name}"] = f"{fishery.species}; {count} {kind}; {fishery.term}"
    return lines or {"Fisheries": "none: the run is unfished"}
