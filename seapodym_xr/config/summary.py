"""What ``check`` says about a run, as plain text."""

from collections.abc import Sequence

from seapodym_xr.config.config import Plan
from seapodym_xr.io.layout import columns, section
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.simulation.evaluator import Evaluator


def free_parameters(parameters: ParameterSet, used: set[str]) -> list[str]:
    rows = [
        (
            name,
            p.tag,
            f"{p.value:g}",
            f"[{p.lower:g}, {p.upper:g}]",
            "" if name in used else "has no effect on this run",
        )
        for name, p in parameters.items()
        if p.free
    ]
    return section(f"Free parameters ({len(rows)}):", columns(rows)) or ["No parameter is free."]


def dropped_data(dropped: Sequence[Dropped]) -> list[str]:
    rows = [
        (item.fishery, f"{item.records} catch records", f"catch {item.amount:,.1f}", item.reason)
        if item.data == "catch"
        else (item.fishery, f"{item.records} length samples", f"{item.amount:,.0f} fish", item.reason)
        for item in dropped
    ]
    return section("Data that are dropped:", columns(rows)) or ["No data are dropped."]


def memory_needs(evaluator: Evaluator) -> list[str]:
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


def outline(plan: Plan) -> list[str]:
    """What can be said of a run whose files are not all there."""
    lines = [*plan.outline(), f"Free parameters: {len(plan.parameters.free)}", "Unsupported options that are on: none"]
    doubts = [*plan.doubts, *plan.parameters.outside_bounds()]
    return [*section(f"{plan.path} was read.", lines), *section("Warnings:", doubts), *section("Not used:", plan.idle)]
