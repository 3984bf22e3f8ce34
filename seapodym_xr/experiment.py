"""A model with its data and parameters: the object that users work with."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from types import MappingProxyType
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError, LawError, NegativeDensityWarning, SeapodymWarning, UnstableError, suggestion
from seapodym_xr.fisheries.tables import Dropped
from seapodym_xr.io import summary
from seapodym_xr.io.layout import section
from seapodym_xr.io.netcdf import stamp
from seapodym_xr.io.parfile.run_directory import RunDirectory
from seapodym_xr.models.base import NEGATIVE_WARNING, Negatives
from seapodym_xr.models.evaluator import Evaluator
from seapodym_xr.numerics.laws import Law
from seapodym_xr.numerics.threads import available_cores
from seapodym_xr.parameters import ByParameter, Parameter, ParameterSet

if TYPE_CHECKING:
    from seapodym_xr.analysis.result import Fit

DEFAULT_MEMORY = "4GB"


class Experiment:
    """Made by `open_experiment`. It never changes: the ``with_`` methods return new experiments."""

    def __init__(
        self, source: RunDirectory, quirks: Mapping[str, bool], threads: int | None, memory: int | str
    ) -> None:
        if threads is not None and threads < 1:
            raise InputError(f"The number of threads must be at least 1, not {threads}.")
        self._source, self._parameters, budget = source, source.parameters, _bytes(memory)
        model, self._forcing = source.load(quirks, forcing_budget=budget // 4)
        self._evaluator = Evaluator(model, threads or available_cores(), budget, self._forcing.bytes)
        self._changes = [f"quirk {name} is off" for name, on in quirks.items() if not on]

    @property
    def parameters(self) -> ByParameter[Parameter]:
        """Every parameter, by name or parfile tag."""
        return self._parameters

    @property
    def laws(self) -> Mapping[str, Law]:
        """The model's equations, by name."""
        return MappingProxyType(dict(self._evaluator.model.laws))

    @property
    def dropped(self) -> pd.DataFrame:
        """The records that the run leaves out: how many, how much catch or how many fish, and why."""
        return pd.DataFrame(list(self._evaluator.model.dropped), columns=Dropped._fields)

    def with_parameters(
        self,
        values: Mapping[str, float] | None = None,
        *,
        free: Iterable[str] | Mapping[str, tuple[float, float] | None] | None = None,
    ) -> Experiment:
        """With other values. If ``free`` is given, exactly those are free; it may map names to new bounds."""
        changed = copy(self)
        changed._parameters = self._parameters.changed(values, free)
        return changed

    def with_law(self, name: str, law: Law, /, **parameters: Parameter) -> Experiment:
        """With one equation replaced. Its derivative is derived.

        The law's arguments name parameters, inputs or other laws. New parameters are declared as keywords.
        """
        if name not in self.laws:
            raise LawError(f"There is no law called {name!r}.{suggestion(name, self.laws)}")
        for key, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise LawError(f"Declare {key} as Parameter(value, lower, upper, free=True), not as {parameter!r}.")
            if key in self._parameters or key in self.laws:
                raise LawError(f"{key!r} is already a parameter or a law. Give the new parameter another name.")
        changed = copy(self)
        changed._parameters = ParameterSet({**self._parameters, **parameters})
        old = self._evaluator
        model = old.model.with_laws({**self.laws, name: law}, list(changed._parameters))
        changed._evaluator = Evaluator(model, old.threads, old.budget, old.reserved)
        changed._changes = [*self._changes, f"law {name} is replaced"]
        used = model.used_names()
        if name not in used:
            raise LawError(f"This run does not use the law {name!r}. Turn on its option in the parfile.")
        if idle := set(parameters) - used:
            raise LawError(f"Nothing in this run depends on {', '.join(sorted(idle))}. Check the arguments of the law.")
        return changed

    def check(self) -> str:
        """Read all the forcing, and say what a run will do, what data it drops and the memory it needs."""
        self._forcing.validate()
        model = self._evaluator.model
        lines = [
            *section(f"{self._source.parfile.path} can be run.", self._description()),
            *summary.free_parameters(self._parameters, model.used_names()),
            *summary.dropped_data(model.dropped),
            *summary.memory_needs(self._evaluator),
            *section("Warnings:", [*self._source.doubts, *self._parameters.outside_bounds()]),
            *section("Not used:", self._source.idle),
        ]
        return "\n".join(lines)

    def simulate(
        self, overrides: Mapping[str, float] | None = None, *, outputs: Sequence[str] | None = None
    ) -> xr.Dataset:
        """Run the model. ``outputs`` names the maps to keep for each step, which can be any of the laws."""
        values = self._parameters.values_with(overrides)
        run, negatives = self._evaluator.simulate(values, [outputs] if isinstance(outputs, str) else outputs)
        _warn(negatives)
        run["parameter_value"] = "parameter", list(values.values()), {"long_name": "value of the parameter in this run"}
        run.attrs = stamp("run", f"Run of {self._source.parfile.path.name}") | self._provenance()
        return run.assign_coords(parameter=("parameter", list(values), {"long_name": "parameter"}))

    def cost(self, overrides: Mapping[str, float] | None = None) -> float:
        """The negative log-likelihood."""
        cost, _, negatives = self._evaluator.evaluate(self._parameters.values_with(overrides), free=())
        _warn(negatives)
        return cost

    def cost_and_gradient(self, overrides: Mapping[str, float] | None = None) -> tuple[float, ByParameter[float]]:
        """The cost, and its exact derivative per natural unit of each free parameter."""
        values = self._parameters.values_with(overrides)
        cost, gradient, negatives = self._evaluator.evaluate(values, self._parameters.free)
        _warn(negatives)
        return cost, ByParameter(gradient, self._parameters.tags)

    def fit(
        self, overrides: Mapping[str, float] | None = None, *, max_evaluations: int = 5000, progress: bool = True
    ) -> Fit:
        """Minimise the cost over the free parameters, within their bounds. ``overrides`` changes the start.

        Ctrl-C ends the search early, and gives the best point so far.
        """
        from seapodym_xr.analysis.fit import fit

        start, path = self._parameters.changed(overrides, None), self._source.parfile.path
        if not start.free:
            raise InputError(f'{path}: no parameter is free. Set use="true" in the <variable> of those to fit.')
        if problems := start.outside_bounds():
            raise InputError(f"{path}: {' '.join(problems)}")
        if not self._evaluator.model.has_data:
            raise InputError(f"{path}: there are no data in the cost, so nothing to fit. `check` says what is dropped.")
        self._forcing.validate()
        negatives = self._evaluator.evaluate(start.values_with(None), free=()).negatives
        _warn(negatives)
        tolerated = max(NEGATIVE_WARNING, 2 * negatives.share)  # negative fish must not buy a lower cost

        def objective(values: Mapping[str, float]) -> tuple[float, Mapping[str, float]]:
            cost, gradient, negatives = self._evaluator.evaluate(start.values_with(values), start.free)
            if negatives.share > tolerated:
                raise UnstableError(negatives.message, negatives.share)
            return cost, gradient

        return fit(objective, start, max_evaluations, progress, self._provenance())

    def __repr__(self) -> str:
        free = f"Free parameters: {', '.join(self._parameters.free) or 'none'}"
        return "\n".join(section(f"<Experiment {self._source.parfile.path}>", [*self._description(), free]))

    def _description(self) -> list[str]:
        lines = [f"{label}: {text}" for label, text in self._evaluator.model.describe().items()]
        return [*lines, *(f"Changed: {change}" for change in self._changes)]

    def _provenance(self) -> dict[str, str]:
        changes = {"model_changes": "; ".join(self._changes)} if self._changes else {}
        return {"parfile": str(self._source.parfile.path), **changes}


def _warn(negatives: Negatives) -> None:
    if negatives.share > NEGATIVE_WARNING:
        warnings.warn(negatives.message, NegativeDensityWarning, stacklevel=3)


def _bytes(memory: int | str) -> int:
    from dask.utils import parse_bytes

    try:
        if (size := parse_bytes(memory)) > 0:
            return size
    except (ValueError, TypeError, AttributeError):
        pass
    raise InputError(f"The memory budget is {memory!r}. Give a size such as '500MB' or '8GB'.")


def open_experiment(
    path: str | os.PathLike[str],
    *,
    habitat_only: bool | None = None,
    quirks: Mapping[str, bool] | None = None,
    threads: int | None = None,
    memory: int | str = DEFAULT_MEMORY,
) -> Experiment:
    """Open a SEAPODYM 4 parfile and the files that it names.

    Parameters
    ----------
    habitat_only
        Fit the spawning habitat alone, as ``seapodym_habitats`` does. By default, only if the parfile has
        ``<habitat_run>`` and no ``<strdir_init>``.
    quirks
        Quirks of the C++ program to turn off, as ``{"name": False}``.
    threads
        Threads per run; all cores by default. Results do not depend on it.
    memory
        The budget for a gradient. Beyond it, steps are run again instead of being stored.
    """
    source = RunDirectory(path, habitat_only)
    experiment = Experiment(source, quirks or {}, threads, memory)
    for doubt in source.doubts:
        warnings.warn(doubt, SeapodymWarning, stacklevel=2)
    return experiment
