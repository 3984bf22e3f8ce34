"""A model with its data and parameters: the object that users work with."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError, LawError, NegativeDensityWarning, SeapodymWarning, UnstableError, suggestion
from seapodym_xr.fisheries.tables import Dropped
from seapodym_xr.io.netcdf import stamp
from seapodym_xr.io.parfile.run_directory import RunDirectory
from seapodym_xr.models.base import NEGATIVE_WARNING, Evaluation
from seapodym_xr.numerics.checkpoints import FEWEST_STATES, repeats_needed
from seapodym_xr.numerics.laws import Law
from seapodym_xr.numerics.tape import Tape, Value
from seapodym_xr.numerics.threads import Team, available_cores
from seapodym_xr.parameters import ByParameter, Parameter, ParameterSet

if TYPE_CHECKING:
    from seapodym_xr.analysis.result import Fit

DEFAULT_MEMORY = "4GB"


class Outcome(NamedTuple):
    cost: float
    gradient: dict[str, float]
    caution: str  # about negative densities, if there are enough to matter


class MemoryPlan(NamedTuple):
    simulate: int  # bytes
    gradient: int
    stored_steps: int
    repeats: int  # the most times that the reverse pass runs a step again


class Experiment:
    """Made by `open_experiment`. It never changes: the ``with_`` methods return new experiments."""

    def __init__(self, source: RunDirectory, quirks: Mapping[str, bool], threads: int | None, memory: int | str) -> None:
        self._source, self._parameters, self._budget = source, source.parameters, _bytes(memory)
        if threads is not None and (not isinstance(threads, int) or threads < 1):
            raise InputError(f"threads must be a whole number of at least 1, not {threads!r}.")
        self._threads = threads or available_cores()
        self._model, self._forcing = source.load(quirks, self._budget // 4)
        self._changes = [f"quirk {name} is off" for name, on in quirks.items() if not on]
        self._idle_teams: list[Team] = []

    @property
    def parameters(self) -> ByParameter[Parameter]:
        """Every parameter, by name or parfile tag."""
        return self._parameters

    @property
    def laws(self) -> Mapping[str, Law]:
        """The model's equations, by name."""
        return MappingProxyType(dict(self._model.laws))

    @property
    def dropped(self) -> pd.DataFrame:
        """The records that the run leaves out: how many, how much catch or how many fish, and why."""
        return pd.DataFrame(list(self._model.dropped), columns=Dropped._fields)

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
        if name not in self._model.laws:
            raise LawError(f"There is no law called {name!r}.{suggestion(name, self._model.laws)}")
        for key, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise LawError(f"Declare {key} as Parameter(value, lower, upper, free=True), not as {parameter!r}.")
            if key in self._parameters or key in self._model.laws:
                raise LawError(f"{key!r} is already a parameter or a law. Give the new parameter another name.")
        changed = copy(self)
        changed._parameters = ParameterSet({**self._parameters, **parameters})
        changed._model = self._model.with_laws({**self._model.laws, name: law}, list(changed._parameters))
        changed._changes, changed._idle_teams = [*self._changes, f"law {name} is replaced"], []
        return changed

    def simulate(self, overrides: Mapping[str, float] | None = None, *, outputs: Sequence[str] | None = None) -> xr.Dataset:
        """Run the model. ``outputs`` names the maps to keep for each step, which can be any of the laws."""
        with self._evaluation(overrides, free=()) as evaluation:
            run = self._model.simulate(evaluation, [outputs] if isinstance(outputs, str) else outputs)
        _require_finite(dict(zip(run["term"].values, run["cost_by_term"].values, strict=True)) if "term" in run else {})
        _warn(_caution(evaluation))
        run["parameter_value"] = "parameter", [float(value.data) for value in evaluation.values.values()]
        run.attrs = stamp("run", f"Run of {self._source.parfile.path.name}") | self._provenance()
        return run.assign_coords(parameter=list(evaluation.values))

    def cost(self, overrides: Mapping[str, float] | None = None) -> float:
        """The negative log-likelihood."""
        outcome = self._evaluate(overrides, free=())
        _warn(outcome.caution)
        return outcome.cost

    def cost_and_gradient(self, overrides: Mapping[str, float] | None = None) -> tuple[float, ByParameter[float]]:
        """The cost, and its exact derivative per natural unit of each free parameter."""
        outcome = self._evaluate(overrides, self._parameters.free)
        _warn(outcome.caution)
        return outcome.cost, ByParameter(outcome.gradient, self._parameters.tags)

    def fit(
        self, overrides: Mapping[str, float] | None = None, *, max_evaluations: int = 5000, progress: bool = True
    ) -> Fit:
        """Minimise the cost over the free parameters, within their bounds. ``overrides`` changes the start."""
        from seapodym_xr.analysis.fit import fit

        start = self.with_parameters(overrides)
        if problems := start._parameters.outside_bounds():
            raise InputError(f"{self._source.parfile.path}: " + " ".join(problems))
        self._forcing.validate()
        free = start._parameters.free
        return fit(lambda values: start._evaluate(values, free), start._parameters, max_evaluations, progress, self._provenance())

    def __repr__(self) -> str:
        lines = self._model.describe() | {"Free parameters": ", ".join(self._parameters.free) or "none"}
        lines |= {"Changes": "; ".join(self._changes)} if self._changes else {}
        return "\n".join([f"<Experiment {self._source.parfile.path}>", *(f"  {k}: {v}" for k, v in lines.items())])

    def _provenance(self) -> dict[str, str]:
        changes = {"model_changes": "; ".join(self._changes)} if self._changes else {}
        return {"parfile": str(self._source.parfile.path), **changes}

    def _memory_plan(self) -> MemoryPlan:
        forward, reverse = (self._model.memory(self._threads, flag) for flag in (False, True))
        fixed, steps = self._forcing.bytes + reverse.working, self._model.steps
        stored = min(steps, max((self._budget - fixed) // max(reverse.per_stored_step, 1), FEWEST_STATES))
        simulate = self._forcing.bytes + forward.working + forward.results
        return MemoryPlan(simulate, fixed + stored * reverse.per_stored_step, stored, repeats_needed(steps, stored))

    @contextmanager
    def _evaluation(self, overrides: Mapping[str, float] | None, free: Sequence[str]) -> Iterator[Evaluation]:
        numbers = self._parameters.values_with(overrides)
        values = {name: Value(number, tracked=name in free) for name, number in numbers.items()}
        try:
            team = self._idle_teams.pop()  # its scratch space is worth keeping
        except IndexError:
            team = Team(self._threads)
        with team:
            yield Evaluation(Tape(recording=bool(free)), values, team, self._memory_plan().stored_steps)
        self._idle_teams.append(team)

    def _evaluate(self, overrides: Mapping[str, float] | None, free: Sequence[str]) -> Outcome:
        with self._evaluation(overrides, free) as evaluation:
            terms = self._model.cost_terms(evaluation)
            _require_finite({name: float(term.data) for name, term in terms.items()})
            for term in terms.values():
                if term.adjoint is not None:
                    term.adjoint.add(1.0)
            with np.errstate(all="ignore"):
                evaluation.tape.reverse()
        gradient = {name: float(value.adjoint.array) for name, value in evaluation.values.items() if value.adjoint}
        if bad := [name for name, slope in gradient.items() if not np.isfinite(slope)]:
            raise UnstableError(f"The gradient is not finite for {', '.join(bad)}: a law has no slope at these values.")
        return Outcome(float(np.sum([term.data for term in terms.values()])), gradient, _caution(evaluation))


def _require_finite(terms: Mapping[str, float]) -> None:
    if bad := [str(name) for name, value in terms.items() if not np.isfinite(value)]:
        raise UnstableError(f"The cost is not finite in {', '.join(bad)}. Check the parameters of that likelihood.")


def _caution(evaluation: Evaluation) -> str:
    return evaluation.negative_place if evaluation.negative_share > NEGATIVE_WARNING else ""


def _warn(caution: str) -> None:
    if caution:
        warnings.warn(caution, NegativeDensityWarning, stacklevel=3)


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
        warnings.warn(f"{source.parfile.path}: {doubt}", SeapodymWarning, stacklevel=2)
    return experiment
