"""Laws traced for one run, and compiled for whichever outputs are asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np

from seapodym_xr.errors import InputError, LawError, suggestion
from seapodym_xr.grid import ForageGroup
from seapodym_xr.numerics.autodiff.tape import Array, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.compiler.symbolic import Symbolic
from seapodym_xr.observations.data_laws import RECORD_NAMES

REPORTED = "reported "  # before the name of a law that puts an output in the form that results have


class Stepper:
    """``trace`` gives fresh quantities on each call, so that threads can ask for new outputs at once."""

    def __init__(self, laws: Mapping[str, Law], trace: Callable[[], Quantities], cells: int, cohorts: int) -> None:
        self._laws = laws
        self._trace = trace
        self._sizes = cells, cohorts
        self._programs: dict[tuple[str, ...], tuple[Program, dict[str, Symbolic]]] = {}

    def program(self, outputs: Iterable[str]) -> tuple[Program, dict[str, Symbolic]]:
        """The step that gives these outputs, and the outputs as traced."""
        names = tuple(dict.fromkeys(outputs))
        if names not in self._programs:
            quantities = self._trace()
            traced = {name: self._output(quantities, name) for name in names}
            self._programs[names] = Program(traced, *self._sizes), traced
        return self._programs[names]

    def _law_of(self, output: str) -> str:
        return REPORTED + output if REPORTED + output in self._laws else output

    def _output(self, quantities: Quantities, output: str) -> Symbolic:
        name = self._law_of(output)
        if name not in self._laws:
            known = {law.removeprefix(REPORTED) for law in self._laws}
            raise InputError(f"{output!r} is not an output or a law.{suggestion(output, sorted(known))}")
        if set(RECORD_NAMES) & set(signature(self._laws[name]).parameters):
            raise InputError(f"The law {name!r} works on records, not cells, so it cannot be an output.")
        if isinstance(quantities[name], tuple):
            raise InputError(f"The law {name!r} gives a pair of fields, so it cannot be an output.")
        return Symbolic.of(quantities[name])

    def used_laws(self, outputs: Iterable[str]) -> set[str]:
        quantities = self._trace()
        for output in outputs:
            quantities[self._law_of(output)]
        return quantities.evaluated


def require_shape(program: Program, name: str, *, by_cohort: bool, count: int = 1, axis: str = "") -> None:
    """Check that an output has ``count`` values along ``axis`` for each cell, or for each cell and cohort."""
    if len(program.outputs[name]) != count or program.varies_by_cohort(name) != by_cohort:
        wanted = "cell and cohort" if by_cohort else "cell"
        if count > 1:
            wanted = f"{axis}, {wanted}" if by_cohort else f"{axis} and {wanted}"
        raise LawError(f"The law {name!r} must give one value per {wanted}. Use .sum or .isel on its other axes.")


def run_symbols(per_run: Mapping[str, Array]) -> dict[str, Any]:
    """Symbols for inputs that hold for a whole run: numbers, and arrays by cohort."""
    return {
        name: Symbolic.input(name, Varies.COHORT if value.ndim else Varies.NEVER) for name, value in per_run.items()
    }


def layer_symbols(forage: Sequence[ForageGroup], layers: int) -> dict[str, Symbolic]:
    """Ones and zeros that pick the top layer, and the layers of each forage group."""
    pick = np.eye(layers)
    return {
        "is_surface": Symbolic.fixed(pick[0], "layer"),
        "by_day": Symbolic.fixed(pick[[group.day_layer for group in forage]], "forage", "layer"),
        "by_night": Symbolic.fixed(pick[[group.night_layer for group in forage]], "forage", "layer"),
    }


def run_values(per_run: Mapping[str, Array], parameters: Mapping[str, Value]) -> dict[str, Value]:
    return {name: Value(value) for name, value in per_run.items()} | dict(parameters)


def arguments_of(laws: Iterable[Law]) -> set[str]:
    return {name for law in laws for name in signature(law).parameters}
