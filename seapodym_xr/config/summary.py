"""What ``check`` says about a run, as plain text."""

from collections.abc import Sequence

from seapodym_xr.config.config import Config
from seapodym_xr.config.upgrade import old_default_warnings
from seapodym_xr.io.layout import columns, section
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.simulation.description import describe
from seapodym_xr.simulation.evaluator import Evaluator
from seapodym_xr.simulation.simulation import Simulation


def description(config: Config, simulation: Simulation) -> list[str]:
    lines = [f"{label}: {text}" for label, text in describe(simulation).items()]
    return lines + [f"Changed: {change}" for change in config.changes()]


def check(config: Config, simulation: Simulation, evaluator: Evaluator) -> str:
    simulation.validate()
    idle = [name for name in simulation.whole_ocean.variables if name not in simulation.ocean.variables]
    warnings = [*simulation.warnings(thorough=True), *old_default_warnings(config, simulation)]
    unused = list(config.unused)
    if idle:
        unused.append(f"Variables of the forcing that no law takes: {', '.join(idle)}.")
    lines = [
        *section(f"{config.path} can be run.", description(config, simulation)),
        *_free_parameters(config.parameters, simulation.model.used_names()),
        *_dropped_data(simulation.dropped),
        *_memory_needs(evaluator),
        *section("Warnings:", [*warnings, *config.parameters.outside_bounds()]),
        *section("Not used:", unused),
    ]
    return "\n".join(lines)


def _free_parameters(parameters: ParameterSet, used: set[str]) -> list[str]:
    rows = []
    for name in parameters.free:
        parameter = parameters[name]
        bounds = f"[{parameter.lower:g}, {parameter.upper:g}]"
        note = "" if name in used else "has no effect on this run"
        rows.append((name, parameter.tag, f"{parameter.value:g}", bounds, note))
    return section(f"Free parameters ({len(rows)}):", columns(rows)) or ["No parameter is free."]


def _dropped_data(dropped: Sequence[Dropped]) -> list[str]:
    rows = []
    for item in dropped:
        if item.data == "catch":
            rows.append((item.fishery, f"{item.records} catch records", f"catch {item.amount:,.1f}", item.reason))
        elif item.data == "length":
            rows.append((item.fishery, f"{item.records} length samples", f"{item.amount:,.0f} fish", item.reason))
        else:
            rows.append((item.fishery, f"{item.records} values", "", item.reason))
    return section("Data that are dropped:", columns(rows)) or ["No data are dropped."]


def _memory_needs(evaluator: Evaluator) -> list[str]:
    plan = evaluator.plan
    storage = "every step is stored"
    if plan.repeats:
        storage = f"{plan.stored_steps} steps are stored, and others are run again up to {plan.repeats} times"
    within = "within" if plan.gradient <= evaluator.budget else "the least possible, which is above"
    budget = f"{within} the budget of {evaluator.budget / 1e6:,.0f} MB"
    return section(
        f"Memory, on {evaluator.threads} threads, besides about 250 MB for Python and its libraries:",
        [
            f"simulate: {plan.simulate / 1e6:,.0f} MB with the usual outputs",
            f"gradient or fit: {plan.gradient / 1e6:,.0f} MB, {budget}; {storage}",
        ],
    )


def outline(config: Config) -> list[str]:
    """What can be said of a run whose files are not all there."""
    cohorts = config.formulation.cohorts
    recipe = config.recipe
    species = [f"{name}, {sum(cohorts.species == name)} cohorts" for name in cohorts.species_names]
    lines = [f"Species: {'; '.join(species)}"]
    if files := recipe.forcing.files:
        lines.append(
            f"Grid: {files.columns} x {files.rows} cells of {files.cell_width:g} x {files.cell_height:g} degrees"
        )
    lines += [
        f"Period: {recipe.run.first or 'the start'} to {recipe.run.last or 'the end'}",
        f"Fisheries: {' '.join(recipe.fisheries) or 'none'}",
        f"Free parameters: {len(config.parameters.free)}",
        "Unsupported options that are on: none",
    ]
    return [
        *section(f"{config.path} was read.", lines),
        *section("Warnings:", [*config.warnings, *config.parameters.outside_bounds()]),
        *section("Not used:", config.unused),
    ]
