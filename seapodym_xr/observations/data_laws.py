"""The laws of catch records and of the cost, which NumPy evaluates outside the compiled step."""

from collections.abc import Iterable, Mapping
from typing import Any

from seapodym_xr.errors import LawError
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.formula import Formula
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.symbolic import Symbolic

# What the laws of catch records and of the cost can take, besides parameters and the properties of cohorts.
DATA_NAMES = (
    *("elapsed_steps", "elapsed_months", "effort_per_cell", "effort", "exposed_fish", "caught", "merged_records"),
    *("observed", "predicted", "predicted_count", "predicted_total", "sample_size", "filled_cohorts"),
    *("squared_error", "record_count"),
)


def data_laws(laws: Mapping[str, Law], symbols: Mapping[str, Any]) -> Quantities:
    return Quantities(laws, {name: Symbolic.input(name, Varies.FIELD) for name in DATA_NAMES} | dict(symbols))


def formula_of(quantity: Any) -> Formula:
    return Formula([Symbolic.of(quantity).node])


def apply(formula: Formula, tape: Tape, values: Mapping[str, Value], shape: tuple[int, ...], **data: Any) -> Value:
    """A formula with one output, on the run's values and some data."""
    given = {name: item if isinstance(item, Value) else Value(item) for name, item in data.items()}
    for node in formula.inputs:
        if node.detail[0] not in given and node.detail[0] not in values:
            raise LawError(f"A law of catch or cost takes {node.detail[0]!r}, which only other such laws can.")
        if node.varies == Varies.COHORT and len(shape) < 2:
            raise LawError(f"A law of the cost takes {node.detail[0]!r}, but what it compares is a sum over cohorts.")
    return tape.take(formula(tape, {**values, **given}, shape), 0)


def input_names(formulas: Iterable[Formula]) -> set[str]:
    return {node.detail[0] for formula in formulas for node in formula.inputs}
