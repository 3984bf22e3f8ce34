"""Laws traced for one setup, and compiled for whichever outputs are asked for."""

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
from seapodym_xr.observations.data_laws import DATA_NAMES


class Stepper:
    """``trace`` gives fresh quantities on each call, so that threads can ask for new outputs at once."""

    def __init__(self, laws: Mapping[str, Law], trace: Callable[[], Quantities], cells: int, cohorts: int) -> None:
        self._laws, self._trace, self._sizes = laws, trace, (cells, cohorts)
        self._programs: dict[tuple[str, ...], tuple[Program, dict[str, Symbolic]]] = {}

    def program(self, outputs: Iterable[str]) -> tuple[Program, dict[str, Symbolic]]:
        """The step that gives these outputs, and the outputs as traced."""
        names = tuple(dict.fromkeys(outputs))
        if names not in self._programs:
            quantities, traced = self._trace(), {}
            for name in names:
                if name not in self._laws:
                    raise InputError(f"{name!r} is not an output or a law.{suggestion(name, self._laws)}")
                if set(DATA_NAMES[2:]) & set(signature(self._laws[name]).parameters):
                    raise InputError(f"The law {name!r} works on records, not cells, so it cannot be an output.")
                if isinstance(quantities[name], tuple):
                    raise InputError(f"The law {name!r} gives a pair of fields, so it cannot be an output.")
                traced[name] = Symbolic.of(quantities[name])
            self._programs[names] = Program(traced, *self._sizes), traced
        return self._programs[names]

    def require_shapes(self, outputs: Iterable[str], per_cell: Mapping[str, int], **per_cohort: int) -> None:
        """Check that outputs are this many values per cell, or per cell and cohort. The latter is one by default."""
        program = self.program(outputs)[0]
        for name, nodes in program.outputs.items():
            if len(nodes) != {**per_cell, **per_cohort}.get(name, 1) or program.varies_by_cohort(name) == (
                name in per_cell
            ):
                wanted = "cell" if name in per_cell else "cell and cohort"
                wanted = "fishery, cell and cohort" if per_cohort.get(name, 1) > 1 else wanted
                raise LawError(
                    f"The law {name!r} must give one value per {wanted}. Use .sum or .isel on its other axes."
                )

    def used_laws(self, outputs: Iterable[str]) -> set[str]:
        quantities = self._trace()
        for name in outputs:
            quantities[name]
        return quantities.evaluated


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


def refuse_clashes(parameters: Iterable[str], inputs: Iterable[str]) -> None:
    for name in {*inputs, *DATA_NAMES, "gridded", "likelihood"}.intersection(parameters):
        raise LawError(f"{name!r} is already an input of the laws. Give the new parameter another name.")
