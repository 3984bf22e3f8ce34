"""A model with its data and parameters: the object that users work with."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Literal

import cloudpickle
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.toolkit import Toolkit
from seapodym_xr.config import summary
from seapodym_xr.config.config import Plan
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.errors import InputError, LawError, suggestion, warn_of
from seapodym_xr.io.files.locations import pinned
from seapodym_xr.io.layout import html_summary, section
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.io.user_code import frozen
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.observations.scenarios import Scenario, scenario_of
from seapodym_xr.parameters import ByParameter, Parameter, ParameterSet
from seapodym_xr.simulation.evaluation import Model
from seapodym_xr.simulation.evaluator import Evaluator
from seapodym_xr.simulation.problem import ModelProblem
from seapodym_xr.simulation.simulation import Ecosystem
from seapodym_xr.time import Period, month_label, months_of


class Experiment(Toolkit):
    """Made by `open_experiment`. It never changes: the ``with_`` methods return new experiments."""

    def __init__(self, plan: Plan, threads: int | None, budget: int) -> None:
        self._plan, self._threads, self._budget, self._parameters = plan, threads, budget, plan.parameters
        self._own_laws: dict[str, Law] = {}
        self._start: xr.DataArray | None = None
        self._scenario: Scenario | None = None
        self._is_unfished = False
        self._original: tuple[Plan, xr.DataArray | None, tuple[str, str]] | None = None  # before any with_period
        self._load()

    def _load(self) -> None:
        self._plan.require_files()
        model, doubts = self._plan.load(self._threads or available_cores(), forcing_budget=self._budget // 4)
        self._doubts = [*self._plan.doubts, *doubts]
        if self._own_laws:
            model = model.with_laws({**model.laws, **self._own_laws}, list(self._parameters))
        if self._scenario and isinstance(model, Ecosystem):
            model = model.with_scenario(self._scenario)
        self._use(model if self._start is None else model.with_start(self._start))

    def _use(self, model: Model) -> None:
        self._model, self._evaluator = model, Evaluator(model, self._threads or available_cores(), self._budget)

    def __getstate__(self) -> bytes:
        """Its files are opened again where it is unpickled."""
        state: bytes = cloudpickle.dumps(
            {key: value for key, value in vars(self).items() if key not in ("_model", "_evaluator")}
        )
        return state

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))
        self._load()

    def __copy__(self) -> Experiment:
        twin = object.__new__(Experiment)
        vars(twin).update(vars(self))
        return twin

    @property
    def estimates(self) -> Mapping[str, Mapping[str, float]]:
        """The recipe's named sets of parameter values, each ready to use as overrides."""
        return {label: dict(values) for label, values in self._plan.estimates.items()}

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
        changed, freed = copy(self), self._parameters.changed(None, free)
        warn_of(freed.doubts(values))
        changed._parameters = freed.changed(values, None)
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
        changed._own_laws = self._own_laws | {name: frozen(law)}
        model = self._model.with_laws({**self.laws, **changed._own_laws}, list(changed._parameters))
        changed._use(model)
        used = model.used_names()
        if name not in used:
            raise LawError(f"This run does not use the law {name!r}. Turn on its option.")
        if idle := set(parameters) - used:
            raise LawError(f"Nothing in this run depends on {', '.join(sorted(idle))}. Check the arguments of the law.")
        return changed

    def _with_outputs(self, laws: Mapping[str, Law]) -> Experiment:
        """With more laws, on which nothing depends."""
        changed = copy(self)
        changed._use(self._model.with_laws({**self.laws, **laws}, list(self._parameters)))
        return changed

    def with_start(self, state: xr.DataArray) -> Experiment:
        """Starting from a (cohort, lat, lon) density, such as the ``final_density`` of an earlier run."""
        if not isinstance(state, xr.DataArray):
            raise InputError('The start state must be a DataArray, such as run["final_density"].')
        changed = copy(self)
        changed._start = state.copy()
        if self._original:
            changed._original = self._plan, changed._start, (self._months()[0], self._original[2][1])
        changed._use(self._model.with_start(changed._start))
        return changed

    def with_period(self, first: str | None = None, last: str | None = None) -> Experiment:
        """Over other months, such as "1980-01" to "1990-12". The cost skips its first ``skipped_steps``.

        A spin-up is done again for the new start. A start state that was given is run forward to it. Both use the
        recipe's own values, so that all overrides and fits share one start.
        """
        plan, start, (begin, _) = origin = self._original or (self._plan, self._start, self._months())
        first, last = first or self._months()[0], last or self._months()[1]
        months = months_of((first, last))
        if (start is not None or plan.has_start) and first != begin:
            if first < begin:
                raise InputError(f"{plan.path}: its start state is for {begin}, so the run cannot begin in {first}.")
            start = self.with_period(begin, month_label(months.start - 1)).simulate(
                plan.parameters.values_with(None), outputs=[]
            )["final_density"]
        changed = copy(self)
        changed._plan, changed._start, changed._original = self._plan.over(first, last), start, origin
        changed._load()
        return changed

    def _months(self) -> tuple[str, str]:
        edges = self._model.edges
        return month_label(edges[:2].mean()), month_label(edges[-2:].mean())

    def _whole(self) -> Experiment:
        if self._original is None:
            return self
        (begin, end), (first, last) = self._original[2], self._months()
        return self.with_period(min(begin, first), max(end, last))

    def without_fishing(self) -> Experiment:
        """The same run from the same start state, with no fisheries."""
        changed = copy(self)
        changed._plan, changed._scenario, changed._is_unfished = self._plan.unfished(), None, True
        changed._load()
        return changed

    def with_effort(
        self,
        effort: Literal["none", "average", "observed"],
        *,
        start: str | None = None,
        reference: Period | None = None,
        scale: float | Mapping[str, float] = 1,
        closed: Sequence[Sequence[float]] = (),
        redistribute: bool = False,
    ) -> Experiment:
        """With other effort from the month ``start``, by default after the last record (not ``seapodym4``).

        "average" repeats the mean year of ``reference``, by default the five years before. "observed" takes the records
        themselves, by default from the first. Either is multiplied by ``scale``, which may be given by fishery. Effort
        in the ``closed`` (west, east, south, north) boxes is lost or, with ``redistribute``, goes to the open grounds.
        It replaces any earlier scenario.
        """
        model, changed = self._ecosystem("take a scenario of effort"), copy(self)
        changed._scenario = scenario_of(model.fisheries, effort, start, reference, scale, closed, redistribute)
        changed._use(model := model.with_scenario(changed._scenario))
        warn_of(model.scenario_doubts())
        return changed

    def with_forcing(self, forcing: xr.Dataset | str | os.PathLike[str]) -> Experiment:
        """In another ocean, or that of a file (not ``seapodym4``). On a Dataset of Dask arrays, `simulate` is lazy."""
        changed = self._in_ocean(pinned(forcing) if isinstance(forcing, str | os.PathLike) else deepcopy(forcing))
        warn_of(doubt for doubt in changed._doubts if doubt not in self._doubts)
        return changed

    def _in_ocean(self, forcing: xr.Dataset | str) -> Experiment:
        self._ecosystem("take another forcing")
        changed = copy(self)
        changed._plan = replace(self._plan, forcing=forcing, working=Path.cwd())  # type: ignore[call-arg]
        changed._load()
        return changed

    def _ecosystem(self, ability: str) -> Ecosystem:
        if not isinstance(model := self._model, Ecosystem):
            raise InputError(f"{self._plan.path} is a seapodym4 run, which cannot {ability}. Use a recipe for that.")
        return model

    def spin_up(self, overrides: Mapping[str, float] | None = None) -> xr.DataArray:
        """A start state built with this experiment's own values and laws, for `with_start` (not ``seapodym4``)."""
        return self._ecosystem("spin up").spun_up(self._values(overrides))

    def _start_state(self) -> xr.DataArray:
        return self._ecosystem("spin up").spun_up(None)

    def _survey(self, overrides: Mapping[str, float] | None, outputs: Sequence[str]) -> xr.Dataset:
        values = self._values(overrides)
        return self._stamped(self._ecosystem("map habitats alone").survey(values, outputs), values)

    def curves(self, overrides: Mapping[str, float] | None = None) -> xr.Dataset:
        """The thermal, oxygen, mortality, selectivity and recruitment curves of its laws."""
        return self._model.curves(self._values(overrides))

    def check(self) -> str:
        """Read all the forcing, and say what a run will do, what data it drops and the memory it needs."""
        model = self._model
        model.validate()
        lines = [
            *section(f"{self._plan.path} can be run.", self._description()),
            *summary.free_parameters(self._parameters, model.used_names()),
            *summary.dropped_data(model.dropped),
            *summary.memory_needs(self._evaluator),
            *section("Warnings:", [*self._doubts, *self._parameters.outside_bounds()]),
            *section("Not used:", self._plan.idle),
        ]
        return "\n".join(lines)

    def simulate(
        self, overrides: Mapping[str, float] | None = None, *, outputs: Sequence[str] | None = None
    ) -> xr.Dataset:
        """Run the model. ``outputs`` names the maps to keep for each step, which can be any of the laws.

        On lazy forcing the result is lazy too, and has no cost and no observed catch.
        """
        values, model = self._values(overrides), self._model
        if (outputs := self._plan.outputs if outputs is None else outputs) is not None:
            always = "cell_area", "cost", "cost_by_term", "parameter_value"
            outputs = [name for name in ([outputs] if isinstance(outputs, str) else outputs) if name not in always]
        if isinstance(model, Ecosystem) and model.steps_per_chunk:
            return self._stamped(model.stream(values, outputs), values)
        model.validate()
        run, negatives = self._evaluator.simulate(values, outputs)
        negatives.warn()
        return self._stamped(run, values)

    def _values(self, overrides: Mapping[str, float] | None) -> dict[str, float]:
        warn_of(self._parameters.doubts(overrides))
        return self._parameters.values_with(overrides)

    def _stamped(self, run: xr.Dataset, values: Mapping[str, float]) -> xr.Dataset:
        run["parameter_value"] = "parameter", list(values.values()), {"long_name": "value of the parameter in this run"}
        run.attrs = stamp("run", f"Run of {self._plan.path.name}") | self._provenance()
        return run.assign_coords(parameter=("parameter", list(values), {"long_name": "parameter"}))

    def cost(self, overrides: Mapping[str, float] | None = None) -> float:
        """The negative log-likelihood."""
        self._model.validate()
        cost, _, negatives = self._evaluator.evaluate(self._values(overrides), free=())
        negatives.warn()
        return cost

    def cost_and_gradient(self, overrides: Mapping[str, float] | None = None) -> tuple[float, ByParameter[float]]:
        """The cost, and its exact derivative per natural unit of each free parameter."""
        values = self._values(overrides)
        self._model.validate()
        cost, gradient, negatives = self._evaluator.evaluate(values, self._parameters.free)
        negatives.warn()
        return cost, ByParameter(gradient, self._parameters.tags)

    def _problem(self, overrides: Mapping[str, float] | None, needs_free: bool = True) -> ModelProblem:
        parameters, path = self._parameters.changed(overrides, None), self._plan.path
        if needs_free and not parameters.free:
            raise InputError(f'{path}: no parameter is free. Set free = true in a recipe, or use="true" in a parfile.')
        if needs_free and (problems := parameters.outside_bounds()):
            raise InputError(f"{path}: {' '.join(problems)}")
        if needs_free and not self._model.has_data:
            raise InputError(f"{path}: there are no data in the cost, so nothing to fit. `check` says what is dropped.")
        self.cost(overrides)
        return ModelProblem(self._evaluator, parameters)

    def _grid(self) -> str:
        return self._model.describe()["Grid"]

    def _replaced_laws(self) -> list[str]:
        return list(self._own_laws)

    def _unchecked(self) -> ModelProblem:
        return ModelProblem(self._evaluator, self._parameters)

    def __repr__(self) -> str:
        free = f"Free parameters: {', '.join(self._parameters.free) or 'none'}"
        return "\n".join(section(f"<Experiment {self._plan.path}>", [*self._description(), free]))

    def _repr_html_(self) -> str:
        rows = [
            (name, f"{p.value:.6g}", p.units, f"{p.lower:g} to {p.upper:g}")
            for name, p in self._parameters.items()
            if p.free
        ]
        return html_summary(
            f"Experiment {self._plan.path}",
            self._description(),
            [("Free parameter", "Value", "Units", "Bounds"), *rows],
        )

    def _description(self) -> list[str]:
        lines = [f"{label}: {text}" for label, text in self._model.describe().items()]
        return [*lines, *(f"Changed: {change}" for change in self._changes())]

    def _changes(self) -> list[str]:
        quirks = vars(self._plan.quirks) if isinstance(self._plan, Plan4) else {}
        changes = [f"quirk {name} is off" for name, is_on in quirks.items() if not is_on]
        changes += [f"law {name} is replaced" for name in self._own_laws]
        changes += ["the period is {} to {}".format(*self._months())] * (self._original is not None)
        if (forcing := getattr(self._plan, "forcing", None)) is not None:
            changes.append(f"the forcing is {forcing if isinstance(forcing, str) else 'replaced'}")
        changes += ["there is no fishing"] * self._is_unfished + [f"effort follows {self._scenario}"] * bool(
            self._scenario
        )
        return changes + ["the start state is replaced"] * (self._start is not None)

    def _provenance(self) -> dict[str, str]:
        changes = {"model_changes": "; ".join(self._changes())} if self._changes() else {}
        return {"experiment": str(self._plan.path), **changes}
