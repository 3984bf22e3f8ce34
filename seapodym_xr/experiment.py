"""A model with its data and parameters: the object that users work with. Each method delegates."""

import os
from collections.abc import Iterable, Mapping, Sequence
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any, Literal, NoReturn, Self

import cloudpickle
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import finished, require_count
from seapodym_xr.analysis.diagnostics.hindcast import find_hindcast
from seapodym_xr.analysis.diagnostics.peels import peeled_problems
from seapodym_xr.analysis.diagnostics.predictions import prediction_table
from seapodym_xr.analysis.diagnostics.ranking import data_attribute
from seapodym_xr.analysis.diagnostics.retrospective import find_retrospective
from seapodym_xr.analysis.diagnostics.statistics import catch_statistics
from seapodym_xr.analysis.fitting.fit import fit_problem
from seapodym_xr.analysis.fitting.phases import Phases
from seapodym_xr.analysis.fitting.result import Fit, with_experiment
from seapodym_xr.analysis.parallel.jobs import Checkpoint, Job
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.sampling.sample import sample_posterior
from seapodym_xr.analysis.scenarios import ensembles
from seapodym_xr.analysis.scenarios.forcings import grid_warnings, members_for
from seapodym_xr.analysis.uncertainty import biomass
from seapodym_xr.analysis.uncertainty.hessian import STEP, find_errors
from seapodym_xr.analysis.uncertainty.identifiability import data_alone, find_identifiability
from seapodym_xr.analysis.uncertainty.periods import fit_each_period, named_periods
from seapodym_xr.analysis.uncertainty.reweighting import reweighted_fit
from seapodym_xr.analysis.uncertainty.sensitivity import find_sensitivity
from seapodym_xr.analysis.uncertainty.starts import fit_from_many_starts, fit_with_spin_ups
from seapodym_xr.analysis.uncertainty.surfaces import Points, cost_on_grid, profile_likelihood
from seapodym_xr.analysis.uncertainty.taylor import taylor_test
from seapodym_xr.analysis.uncertainty.twin import fit_twins
from seapodym_xr.config import changes, summary
from seapodym_xr.config.config import Config
from seapodym_xr.config.fluxes import flux_quirks, flux_regions
from seapodym_xr.config.loading import load
from seapodym_xr.config.upgrade import old_default_warnings
from seapodym_xr.constants import MAX_EVALUATIONS, TWIN_DISTANCE
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.files.locations import pinned
from seapodym_xr.io.layout import html_summary, section
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.comparison import Conditions
from seapodym_xr.observations.fisheries.scenarios import scenario_of
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.parameters import ByParameter, Parameter, ParameterSet
from seapodym_xr.simulation.evaluator import Evaluator, Outcome
from seapodym_xr.simulation.fluxes import regional_fluxes
from seapodym_xr.simulation.problem import ModelProblem
from seapodym_xr.simulation.simulation import Simulation
from seapodym_xr.time import Moment, Period

Overrides = Mapping[str, float] | None
Forcing = xr.Dataset | str | os.PathLike[str]

_ALWAYS_KEPT = "cell_area", "cost", "cost_by_term", "parameter_value"


class Laws(dict[str, Law]):
    """A dict, so that its keys complete on Tab, but one that refuses to be changed."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("An experiment never changes. Use with_law to get one with another law.")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = setdefault = clear = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Laws, (dict(self),)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)


class Experiment:
    """A model with its ocean, data and parameters. Make one with `open_experiment`.

    It never changes: the ``with_`` methods return new experiments. Its analyses vary the free parameters, about its
    own values or ``overrides``. Their tasks run on the current ``distributed.Client``, or else on this machine's
    threads. The attributes ``config`` and ``simulation`` are for the rest of this package, and may change.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> experiment.parameters.free
    ['sustainable_speed', 'catchability/seine']
    """

    def __init__(
        self, config: Config, threads: int | None, memory_budget: int, simulation: Simulation | None = None
    ) -> None:
        self.config = config
        self.threads = threads
        self.memory_budget = memory_budget
        cores = threads or available_cores()
        self.simulation = simulation or load(config, cores, forcing_budget=memory_budget // 4)
        self._evaluator = Evaluator(self.simulation, cores, memory_budget)

    def _changed(self, config: Config, simulation: Simulation | None = None) -> "Experiment":
        """Without a simulation, the files are opened again."""
        return Experiment(config, self.threads, self.memory_budget, simulation)

    def __getstate__(self) -> bytes:
        """Its files are opened again where it is unpickled."""
        state: bytes = cloudpickle.dumps((self.config, self.threads, self.memory_budget))
        return state

    def __setstate__(self, state: bytes) -> None:
        Experiment.__init__(self, *cloudpickle.loads(state))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        lines = summary.description(self.config, self.simulation)
        lines.append(f"Free parameters: {', '.join(self.parameters.free) or 'none'}")
        return "\n".join(section(f"<Experiment {self.config.path}>", lines))

    def _repr_html_(self) -> str:
        rows = [("Free parameter", "Value", "Units", "Bounds")]
        for name in self.parameters.free:
            free = self.parameters[name]
            rows.append((name, f"{free.value:.6g}", free.units, f"{free.lower:g} to {free.upper:g}"))
        return html_summary(f"Experiment {self.config.path}", summary.description(self.config, self.simulation), rows)

    @property
    def estimates(self) -> Mapping[str, Mapping[str, float]]:
        """The recipe's named sets of parameter values, each ready to use as overrides."""
        return {label: dict(values) for label, values in self.config.estimates.items()}

    @property
    def parameters(self) -> ParameterSet:
        """Every parameter, by name or parfile tag. It shows as a table, and ``to_dataframe()`` gives that."""
        return self.config.parameters

    @property
    def laws(self) -> Mapping[str, Law]:
        """The model's equations, by name."""
        return Laws(self.simulation.setup.laws)

    @property
    def weights(self) -> Mapping[str, float]:
        """What the terms of the cost are multiplied by. Any that is not here has a weight of 1."""
        return dict(self.config.recipe.weights)

    @property
    def dropped(self) -> pd.DataFrame:
        """The records that the run leaves out: how many, how much catch or how many fish, and why."""
        return pd.DataFrame(list(self.simulation.dropped), columns=Dropped._fields)

    def with_parameters(
        self,
        values: Mapping[str, float] | None = None,
        *,
        free: Iterable[str] | Mapping[str, tuple[float, float] | None] | None = None,
    ) -> "Experiment":
        """With other values, or other parameters free. A fixed spin-up keeps the recipe's own values.

        Parameters
        ----------
        values
            New values, by name or parfile tag.
        free
            If given, exactly these are free. It may map names to new (lower, upper) bounds.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> faster = sx.open_experiment("toy").with_parameters({"sustainable_speed": 2}, free=["sustainable_speed"])
        >>> faster.parameters["sustainable_speed"].value, faster.parameters.free
        (2.0, ['sustainable_speed'])
        """
        freed = self.parameters.changed(None, free)
        warn_of(freed.warnings(values))
        changed = copy(self)
        changed.config = replace(self.config, parameters=freed.changed(values, None))
        return changed

    def with_weights(self, weights: Mapping[str, float]) -> "Experiment":
        """With terms of the cost multiplied by these weights, in place of any earlier ones.

        Parameters
        ----------
        weights
            Numbers above 0, by the names in a run's ``cost_by_term``, such as "catch/seine". Others count once.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> halved = experiment.with_weights({"catch/seine": 0.5, "length/seine": 0.5})
        >>> round(halved.cost() / experiment.cost(), 6)
        0.5
        """
        changed = copy(self)
        changed.config = changes.with_weights(self.config, weights)
        return changed

    def with_law(self, name: str, law: Law, /, **parameters: Parameter) -> "Experiment":
        """With one equation replaced. Its derivative is derived.

        Parameters
        ----------
        name
            One of `laws`.
        law
            A function whose arguments name parameters, inputs, other laws, or any variables of the forcing.
        **parameters
            New parameters that it takes.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> def saturating(oxygen, half):
        ...     return oxygen / (half + oxygen)
        >>> half = sx.Parameter(2, 0.1, 5, free=True)
        >>> changed = sx.open_experiment("toy").with_law("oxygen_index", saturating, half=half)
        >>> changed.cost_and_gradient()[1]["half"] != 0
        True
        """
        return self._changed(*changes.with_law(self.config, self.simulation, name, law, parameters))

    def with_observation(self, observation: Observation) -> "Experiment":
        """With a further kind of data in the cost.

        Parameters
        ----------
        observation
            An instance of a subclass of `seapodym_xr.extend.Observation`. It may bring parameters and laws.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> from seapodym_xr.extend import Comparison, Observation
        >>> class SwimmingTrial(Observation):
        ...     laws = {"trial_misfit": lambda observed, predicted: (observed - predicted) ** 2 / 2}
        ...
        ...     def place(self, site):
        ...         self.misfit = site.law("trial_misfit")
        ...
        ...     def compare(self, tape, values, samples):
        ...         speed = tape.concatenate([values["sustainable_speed"]])
        ...         draw = lambda rng: rng.normal(speed.data)
        ...         return {"trial": Comparison.by_law(self.misfit, tape, values, [3.3], speed, draw)}
        >>> experiment = sx.open_experiment("toy")
        >>> round(experiment.with_observation(SwimmingTrial()).cost() - experiment.cost(), 6)
        2.0
        """
        changed = self._changed(*changes.with_observation(self.config, self.simulation, observation))
        self._warn_of_new(changed)
        return changed

    def with_start(self, state: xr.DataArray) -> "Experiment":
        """Starting from a given state.

        Parameters
        ----------
        state
            Fish per km2 by cohort, lat and lon, such as the ``final_density`` of an earlier run.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> halved = experiment.with_start(experiment.spin_up() / 2).simulate()["total_biomass"]
        >>> round(float(halved[0].sum() / experiment.simulate()["total_biomass"][0].sum()), 2)
        0.5
        """
        return self._changed(*changes.with_start(self.config, self.simulation, state))

    def with_period(self, first: Moment | None = None, last: Moment | None = None) -> "Experiment":
        """Over another period. The cost skips its first ``skipped_steps``.

        It starts from the fished run before it, which follows the parameters. Without ``run.history``, as in format 1,
        a spin-up is done again for the new start, or a given state is run forward to it, with the recipe's own values.

        Parameters
        ----------
        first, last
            A month such as "1980-01", or a date. The run has the steps that are dated from one to the other, both
            included. By default, each stays as it is.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_experiment("toy").with_period("2002-01", "2002-06-30").simulate().sizes["time"]
        6
        """

        def final_density(first: str, last: str) -> xr.DataArray:
            return self.with_period(first, last).simulate(self.config.spin_up_values, outputs=[])["final_density"]

        return self._changed(changes.with_period(self.config, self.simulation, first, last, final_density))

    def without_fishing(self) -> "Experiment":
        """The same run with no fisheries, in its history too. A given start state stays as it is.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> "predicted_catch" in sx.open_experiment("toy").without_fishing().simulate()
        False
        """
        return self._changed(self.config.unfished())

    def with_effort(
        self,
        effort: Literal["none", "average", "observed"],
        *,
        start: Moment | None = None,
        reference: Period | None = None,
        scale: float | Mapping[str, float] = 1,
        closed: Any = (),
        redistribute: bool = False,
    ) -> "Experiment":
        """With other effort, or other catch for a fishery without effort. It replaces any earlier scenario.

        Parameters
        ----------
        effort
            "none"; "average", which repeats the mean year of ``reference``; or "observed", the records themselves.
        start
            The first month of the scenario. By default that is after the last record or, if "observed", the first.
        reference
            The first and last month of the average. By default, the five years before ``start``.
        scale
            Multiplies it, for all fisheries or by name.
        closed
            A list of regions: (west, east, south, north) boxes, masks or polygons. Effort in them is lost.
        redistribute
            Move that effort to the fishery's open grounds instead.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> closure = sx.open_experiment("toy").with_effort("observed", closed=[(158, 170, -6, 6)])
        >>> catch = closure.simulate().seapodym.by_region({"closed": (158, 170, -6, 6)}, "predicted_catch")
        >>> float(catch.sum())
        0.0
        """
        scenario = scenario_of(
            self.simulation.setup.fishing.names, effort, start, reference, scale, closed, redistribute
        )
        simulation = self.simulation.with_scenario(scenario)
        warn_of(simulation.scenario_warnings())
        return self._changed(replace(self.config, scenario=scenario), simulation)

    def with_forcing(
        self, forcing: Forcing, *, period: Period | None = None, start: changes.Start = None
    ) -> "Experiment":
        """In another ocean. On a Dataset of Dask arrays, `simulate` is lazy.

        Parameters
        ----------
        forcing
            A Dataset, a NetCDF file or Zarr store, or a parfile for the DYM files that it names.
        period
            The first and last month or date to run, if the new forcing does not hold the present ones. A start state
            that was given is used as it is, with a warning if it was for another time.
        start
            A start state for the new ocean, or "spin_up" to build one there. By default, a given state is kept.

        Returns
        -------
        Experiment

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy").without_fishing()
        >>> ocean = sx.open_forcing("toy")
        >>> warmer = experiment.with_forcing(ocean.assign(temperature=ocean["temperature"] + 4))
        >>> bool(warmer.simulate()["larvae"].sum() < experiment.simulate()["larvae"].sum())
        True
        """
        forcing = pinned(forcing) if isinstance(forcing, str | os.PathLike) else deepcopy(forcing)
        config, warnings = changes.with_forcing(self.config, self.simulation, forcing, period, start)
        changed = self._changed(config)
        warn_of(warnings)
        self._warn_of_new(changed)
        return changed

    def _warn_of_new(self, changed: "Experiment") -> None:
        known = self.simulation.warnings()
        warn_of([warning for warning in changed.simulation.warnings() if warning not in known])

    def to_recipe(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a recipe that opens as this experiment: its values, bounds, period, start state, forcing and scenario.

        Datasets and DataFrames go into a new folder beside it. A recipe holds no code, so an experiment with laws,
        observations or a formulation of your own is refused.

        Parameters
        ----------
        path
            A name that ends in .toml.
        overwrite
            Replace a recipe that is there.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy").with_parameters({"sustainable_speed": 1.1})
        >>> experiment.to_recipe("slower.toml")
        >>> sx.open_experiment("slower.toml").cost() == experiment.cost()
        True
        """
        from seapodym_xr.config.writing import write_recipe

        write_recipe(self.config, self.simulation, path, overwrite)

    def spin_up(self, overrides: Overrides = None) -> xr.DataArray:
        """A start state, built from nothing with this experiment's own values and laws, and through any history.

        Parameters
        ----------
        overrides
            Parameter values to use in place of the experiment's.

        Returns
        -------
        xarray.DataArray
            Fish per km2 by cohort, lat and lon, for `with_start`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_experiment("toy").spin_up().dims
        ('cohort', 'lat', 'lon')
        """
        return self.simulation.start_density(self._values(overrides), spun_up=True)

    def curves(self, overrides: Overrides = None) -> xr.Dataset:
        """The thermal, oxygen, mortality, selectivity and recruitment curves of its laws.

        Parameters
        ----------
        overrides
            Parameter values to use in place of the experiment's.

        Returns
        -------
        xarray.Dataset
            A curve is left out if its law needs more of the ocean than the one thing along its axis.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> float(sx.open_experiment("toy").curves()["oxygen_index"].sel(oxygen=2.5, method="nearest").round(3))
        0.5
        """
        return self.simulation.curves(self._values(overrides))

    def check(self) -> str:
        """Read all the forcing, and say what a run will do, what data it drops and the memory it needs.

        Returns
        -------
        str
            Lines to print.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> print(sx.open_experiment("toy").check().splitlines()[1].strip())
        Model: seapodym2, skipjack in 8 cohorts; ...
        """
        return summary.check(self.config, self.simulation, self._evaluator)

    def simulate(self, overrides: Overrides = None, *, outputs: Sequence[str] | None = None) -> xr.Dataset:
        """Run the model. On lazy forcing the result is lazy too, and has no cost and no observed catch.

        Parameters
        ----------
        overrides
            Parameter values to use in place of the experiment's.
        outputs
            The maps to keep for each step, in place of the usual ones. They can be any of the laws.

        Returns
        -------
        xarray.Dataset
            Those maps, ``final_density``, ``cell_area``, the ``cost`` and the parameters' values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> run = sx.open_experiment("toy").simulate(outputs=["total_biomass", "feeding_habitat"])
        >>> run["feeding_habitat"].dims
        ('time', 'cohort', 'lat', 'lon')
        """
        values = self._values(overrides)
        if outputs is None:
            outputs = self.config.recipe.run.outputs
        if outputs is not None:
            outputs = [
                name for name in ([outputs] if isinstance(outputs, str) else outputs) if name not in _ALWAYS_KEPT
            ]
        if self.simulation.steps_per_chunk:
            return stamped(self.simulation.stream(values, outputs), self.config, values)
        self.simulation.validate()
        run, negatives = self._evaluator.simulate(values, outputs, self.weights)
        self._note_idle_weights(run["term"].values.tolist() if "term" in run.coords else [])
        negatives.warn()
        return stamped(run, self.config, values)

    def fluxes(self, regions: Any = None, overrides: Overrides = None) -> xr.Dataset:
        """The biomass that moves from each region to each other in each quarter.

        Parameters
        ----------
        regions
            Named boxes, masks or polygons. By default, the experiment's zones, or else its parfile's areas.
        overrides
            Other values for some parameters.

        Returns
        -------
        xarray.Dataset
            ``flux`` in tonnes, by time, cohort, donor and recipient; ``donor_biomass``; and ``final_density``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> halves = {"west": (140, 170, -18, 18), "east": (170, 200, -18, 18)}
        >>> dict(sx.open_experiment("toy").fluxes(halves)["flux"].sizes)
        {'time': 8, 'cohort': 8, 'donor': 2, 'recipient': 2}
        """
        values = self._values(overrides)
        shares, about_regions = flux_regions(self.config, self.simulation.domain.grid, regions)
        result, warnings = regional_fluxes(
            self.simulation, values, shares, flux_quirks(self.config), self.memory_budget
        )
        warn_of([*about_regions, *warnings])
        return finished("fluxes", result, self._provenance())

    def cost(self, overrides: Overrides = None) -> float:
        """The negative log-likelihood.

        Parameters
        ----------
        overrides
            Parameter values to use in place of the experiment's.

        Returns
        -------
        float

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> experiment.cost() < experiment.cost({"sustainable_speed": 1.0})
        True
        """
        outcome = self._evaluate(overrides, free=())
        outcome.negatives.warn()
        return outcome.cost

    def cost_and_gradient(self, overrides: Overrides = None) -> tuple[float, ByParameter[float]]:
        """The cost, and its exact derivative.

        Parameters
        ----------
        overrides
            Parameter values to use in place of the experiment's.

        Returns
        -------
        cost : float
        gradient : mapping
            Per natural unit of each free parameter, by name or parfile tag.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> cost, gradient = sx.open_experiment("toy").cost_and_gradient({"sustainable_speed": 1.0})
        >>> gradient["sustainable_speed"] < 0
        True
        """
        outcome = self._evaluate(overrides, self.parameters.free)
        outcome.negatives.warn()
        return outcome.cost, ByParameter(outcome.gradient, self.parameters.tags)

    def _evaluate(self, overrides: Overrides, free: Sequence[str]) -> Outcome:
        values = self._values(overrides)
        self.simulation.validate()
        outcome = self._evaluator.evaluate(values, free, Conditions(weights=self.weights))
        self._note_idle_weights(outcome.terms)
        return outcome

    def _note_idle_weights(self, terms: list[str]) -> None:
        self._say_once([f"{self.config.path}: {text}" for text in changes.idle_weights(self.weights, terms)])

    def _values(self, overrides: Overrides) -> dict[str, float]:
        warn_of(self.parameters.warnings(overrides))
        return self.parameters.values_with(overrides)

    def _problem(self, overrides: Overrides, needs_free: bool = True) -> ModelProblem:
        """Checked, so that a fault shows before the long work."""
        parameters = self.parameters.changed(overrides, None)
        path = self.config.path
        if needs_free and not parameters.free:
            raise InputError(f'{path}: no parameter is free. Set free = true in a recipe, or use="true" in a parfile.')
        if needs_free and parameters.outside_bounds():
            raise InputError(f"{path}: {' '.join(parameters.outside_bounds())}")
        if needs_free:
            parameters, narrowed = parameters.within_valid_ranges()
            self._say_once([f"{path}: {sentence}" for sentence in narrowed])
        if needs_free and not self.simulation.has_data:
            raise InputError(f"{path}: there are no data in the cost, so nothing to fit. `check` says what is dropped.")
        if needs_free and "old defaults" not in self.config.said:
            warnings = old_default_warnings(self.config, self.simulation)
            if warnings:
                self.config.said.add("old defaults")
            warn_of(warnings)
        self.cost(overrides)
        return ModelProblem(self._evaluator, parameters, Conditions(weights=self.weights))

    def _say_once(self, warnings: list[str]) -> None:
        """For this experiment and those made from it."""
        unsaid = [warning for warning in warnings if warning not in self.config.said]
        self.config.said.update(unsaid)
        warn_of(unsaid)

    def _twin_problem(self, overrides: Overrides) -> Problem:
        """A fixed spin-up is made from the truth for the data, and from each fit's first guesses for that fit."""
        if self.config.recipe.format < 2 or not self.simulation.has_fixed_spin_up:
            return self._problem(overrides)
        following = self._changed(self.config.with_table("run", start_follows=True))
        return replace(following._problem(overrides), fixes_start=True)

    def _unchecked(self) -> Problem:
        """For runs that are too long to try out first."""
        return ModelProblem(self._evaluator, self.parameters.within_valid_ranges()[0])

    def _whole(self) -> "Experiment":
        """Over the recipe's own period as well as this one's."""
        period = changes.whole_period(self.config)
        return self if period is None else self.with_period(*period)

    def _start_state(self) -> xr.DataArray:
        return self.simulation.start_density(self._values(None))

    def _grid(self) -> str:
        return self.simulation.whole_ocean.blank_grid.outline

    def _replaced_laws(self) -> list[str]:
        return list(self.config.laws)

    def _provenance(self) -> dict[str, str]:
        return self.config.provenance()

    def fit(
        self,
        overrides: Overrides = None,
        *,
        method: Literal["gradient", "scoring"] | None = None,
        phases: Phases | None = None,
        reweight: bool = False,
        max_evaluations: int = MAX_EVALUATIONS,
        transform: Literal["sine"] | None = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> Fit:
        """Minimise the cost over the free parameters, within their bounds.

        Ctrl-C ends it early, and gives the best point so far.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's. The search starts from them.
        method : {"gradient", "scoring"}, optional
            A quasi-Newton search in this process, or Fisher scoring, whose runs are tasks. By default it is scoring
            if the current Dask client has two workers or more.
        phases : sequence or mapping, optional
            The parameters to free first, second and so on, or a phase number for each. "catchability" stands for all
            of them. The rest join in a last phase. By default, catchabilities first move to match the total catches;
            ``phases=[]`` leaves that out.
        reweight : bool
            Weigh each source of data by its own scatter, and fit again, until the weights settle.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit. A round of tasks counts as one.
        transform : "sine", optional
            Keep to the bounds with a sine, as the papers do. Every free parameter then needs both bounds.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        Fit
            The best point, why the search stopped there, and the experiment at those values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> fit = experiment.fit({"sustainable_speed": 1.0}, progress=False)
        >>> fit.converged
        True
        >>> round(fit.parameters["sustainable_speed"], 2)
        1.3
        """
        search = reweighted_fit if reweight else fit_problem
        with Job("fit", [self._problem(overrides)], progress, checkpoint) as job:
            options: dict[str, Any] = {"method": method, "phases": phases, "transform": transform}
            provenance = self._provenance() | data_attribute(job.problem)
            result = search(job, job.problem, max_evaluations, provenance, **options)
        fitted = self.with_parameters(result.parameters)
        return with_experiment(result, fitted.with_weights(result.weights) if reweight else fitted)

    def hessian(
        self, overrides: Overrides = None, *, step: float = STEP, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """Standard errors and correlations of the free parameters, from the Hessian of the cost.

        Each column is a central difference of exact gradients. If the matrix is not positive definite, the errors are
        NaN and there is a warning. There is one too if plain and robust errors differ more than twofold.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        step : float
            The step of the differences, relative to each parameter's size, from 1e-12 to 0.1.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``hessian``, ``covariance``, ``standard_error`` and ``correlation``, in natural units, which take the
            likelihoods at their word. ``robust_standard_error`` and ``robust_covariance``, which allow for the data's
            own scatter and memory. By source of data, ``dispersion`` and ``effective_sample_size``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> errors = fitted.hessian(progress=False)
        >>> round(errors["standard_error"].sel(parameter="sustainable_speed").item(), 3)
        0.003
        """
        with Job("hessian", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, find_errors(job, step), self._provenance())

    def sample(
        self,
        overrides: Overrides = None,
        *,
        draws: int = 1000,
        chains: int = 4,
        warmup: int = 200,
        target_acceptance: float = 0.8,
        hessian: xr.Dataset | None = None,
        seed: int = 0,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.DataTree:
        """Draws from the posterior of the free parameters, by NUTS. It needs the extra ``sample``.

        Priors are flat within the bounds, times the recipe's own. A posterior trusts the likelihood, as plain standard
        errors do, so it is too narrow where the robust errors are larger. It repeats the Hessian's warnings.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's. They should be the fitted ones.
        draws : int
            How many to keep from each chain.
        chains : int
            How many chains to run, side by side.
        warmup : int
            Earlier draws of each chain, which tune its step and are not kept.
        target_acceptance : float
            What the step is tuned for. Nearer 1, it is shorter, and fewer trajectories diverge.
        hessian : xarray.Dataset, optional
            The result of `hessian` at these values, if you have it already. It is the metric.
        seed : int
            Of the random numbers.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes, or adds draws or chains.

        Returns
        -------
        xarray.DataTree
            ArviZ's groups ``posterior`` and ``sample_stats``, and a ``summary`` with ``mean``, ``sd``, ``r_hat``,
            ``ess_bulk`` and ``ess_tail``.

        Examples
        --------
        >>> import warnings
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy").with_parameters(free=["sustainable_speed"])
        >>> with warnings.catch_warnings(action="ignore"):  # that these are far too few draws
        ...     found = experiment.sample({"sustainable_speed": 1.304}, draws=5, chains=1, warmup=10, progress=False)
        >>> dict(found["posterior"]["value"].sizes)
        {'chain': 1, 'draw': 5, 'parameter': 1}
        """
        with Job("sample", [self._problem(overrides)], progress, checkpoint) as job:
            result = sample_posterior(job, hessian, draws, chains, warmup, target_acceptance, seed)
            return finished(job.title, result, self._provenance())

    def identifiability(
        self, overrides: Overrides = None, *, twin: bool = False, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """Which free parameters the data can tell apart, and which to fix.

        It uses the Hessian without priors, scaled by the parameters' values.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        twin : bool
            Take the model's predictions as the data, so that it can be asked before any fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``condition_number``, ``eigenvalue`` and ``eigenvector``. ``to_fix`` ranks the parameters from the least
            determined, and ``gain`` is the factor by which fixing each lowers the condition number.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.identifiability(twin=True, progress=False)
        >>> found["to_fix"].values.tolist()
        ['sustainable_speed']
        """
        with Job("identifiability", [data_alone(self._problem(overrides), twin)], progress, checkpoint) as job:
            return finished(job.title, find_identifiability(job, twin), self._provenance())

    def sensitivity(
        self,
        overrides: Overrides = None,
        *,
        method: Literal["predictions", "bounds", "periods"] = "predictions",
        periods: int | Sequence[Period] = 3,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """How much the predictions or the cost depend on each free parameter.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        method : {"predictions", "bounds", "periods"}
            The slope of the squared predictions (SA-1), the change of the cost at each bound (SA-2), or the slope of
            the cost in each of several periods.
        periods : int or sequence of (first, last)
            For the method "periods": a number of equal parts, or the first and last month or day of each.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``sensitivity`` by parameter. "predictions" adds ``elasticity``, and "periods" each parameter's ``share``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.sensitivity(progress=False)
        >>> round(found["elasticity"].sel(prediction="catch", parameter="catchability/seine").item())
        2
        """
        with Job("sensitivity", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, find_sensitivity(job, method, periods), self._provenance())

    def twin(
        self,
        overrides: Overrides = None,
        *,
        noise: bool = False,
        replicates: int = 1,
        distance: float = TWIN_DISTANCE,
        priors: bool = True,
        seed: int = 0,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Take these values as the truth, make data from them, and see whether a fit finds them again.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        noise : bool
            Draw the data from each likelihood. Otherwise they are the predictions themselves.
        replicates : int
            The number of fits.
        distance : float
            How far from the truth each fit starts, as a share of each range, from 0 to below 0.5.
        priors : bool
            Whether the cost includes the priors.
        seed : int
            Of the random numbers.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``truth``, and each replicate's fitted ``value``, ``relative_error`` and ``path``. With noise, also
            ``standard_error`` and the ``coverage`` of the 95% intervals.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.twin(progress=False)
        >>> found["value"].sel(replicate=0).values.round(4).tolist()
        [1.3, 0.003]
        """
        with Job("twin", [self._twin_problem(overrides)], progress, checkpoint) as job:
            result = fit_twins(
                job,
                noise=noise,
                replicates=replicates,
                distance=distance,
                priors=priors,
                seed=seed,
                max_evaluations=max_evaluations,
                replaced_laws=self._replaced_laws(),
            )
            return finished(job.title, result, self._provenance())

    def likelihood_projection(
        self,
        axes: Mapping[str, Points],
        overrides: Overrides = None,
        *,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The cost on a grid of one or two parameters, with the others fixed.

        Parameters
        ----------
        axes : mapping
            For each parameter, its values, or a count of points between its bounds.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``cost``, which is NaN where the model fails. Its axes are named as the parameters, with "_" for "/".

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.likelihood_projection({"sustainable_speed": [1.0, 1.3, 1.6]}, progress=False)
        >>> found["cost"].idxmin().item()
        1.3
        """
        with Job("likelihood_projection", [self._problem(overrides, needs_free=False)], progress, checkpoint) as job:
            return finished(job.title, cost_on_grid(job, axes), self._provenance())

    def profile(
        self,
        name: str,
        points: Points = 9,
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The least cost at each value of one parameter, with the others fitted, and its 95% interval.

        Parameters
        ----------
        name : str
            The parameter.
        points : int or sequence of float
            Its values, or a count of them. A count spans three standard errors each way, or the bounds if there is
            no error.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``cost_rise`` at each point, the ``estimate`` and its ``interval``. An end that was not found is NaN.
            ``cost_rise_by_source`` shows which values each source of data prefers.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy").with_parameters(free=["sustainable_speed"])
        >>> found = experiment.profile("sustainable_speed", [1.29, 1.31], progress=False)
        >>> lower, upper = found["interval"].values.tolist()
        >>> 1.29 < lower < 1.3 < upper < 1.31
        True
        """
        with Job("profile", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, profile_likelihood(job, name, points, max_evaluations), self._provenance())

    def multistart(
        self,
        overrides: Overrides = None,
        *,
        starts: int = 8,
        spread: float = 1.0,
        seed: int = 0,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit from several starts, to see whether there are other minima.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        starts : int
            The number of fits. The first starts from these values, and the others fill a Latin hypercube.
        spread : float
            How far from these values a start may lie, as a share of each range, above 0 and at most 1.
        seed : int
            Of the random numbers.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            Each start's ``initial`` and fitted ``value``, ``cost`` and ``status``, and the ``best`` values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.multistart(starts=2, spread=0.1, progress=False)
        >>> found["value"].sel(parameter="sustainable_speed").values.round(2).tolist()
        [1.3, 1.3]
        """
        with Job("multistart", [self._problem(overrides)], progress, checkpoint) as job:
            result = fit_from_many_starts(job, starts, spread, seed, max_evaluations)
            return finished(job.title, result, self._provenance())

    def fit_periods(
        self,
        periods: Mapping[str, Period],
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """A fit with standard errors for each of several periods, to see whether they agree.

        Parameters
        ----------
        periods : mapping of str to (first, last)
            The first and last month or day of each, by name. Each is run as `with_period` does.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``value``, ``standard_error``, ``cost`` and ``status`` by period.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> years = {"first": ("2001-01", "2001-12"), "second": ("2002-01", "2002-12")}
        >>> found = experiment.fit_periods(years, progress=False)
        >>> found["value"].sel(parameter="catchability/seine").values.round(3).tolist()
        [0.003, 0.003]
        """
        texts = named_periods(periods)
        experiment = self.with_parameters(overrides)
        problems = [experiment.with_period(*period)._problem(None) for period in texts.values()]
        with Job("fit_periods", problems, progress, checkpoint) as job:
            return finished(job.title, fit_each_period(job, texts, max_evaluations), self._provenance())

    def refit(
        self,
        overrides: Overrides = None,
        *,
        spin_ups: int = 2,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit, build the start state from the fitted values, and fit again.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        spin_ups : int
            How many times the start state is built again.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``value``, ``cost`` and ``start_change`` by round. ``start_density`` is the state that the last fit began
            from, for `with_start`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.refit(spin_ups=1, progress=False)
        >>> found["start_change"].sel(round=1).item() < 0.01
        True
        """
        experiment = self.with_parameters(overrides)
        state = experiment._start_state()  # a model that cannot spin up is refused before any fit

        def restarted(start: xr.DataArray, values: Overrides) -> Problem:
            return experiment.with_parameters(values).with_start(start)._problem(None)

        with Job("refit", [experiment._problem(None)], progress, checkpoint) as job:
            result = fit_with_spin_ups(job, state, experiment.spin_up, restarted, spin_ups, max_evaluations)
            return finished(job.title, result, self._provenance())

    def check_gradient(
        self, overrides: Overrides = None, *, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """The Taylor test: differences of the cost, over steps from 1e-1 to 1e-7, beside the exact gradient.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``gradient``, ``difference`` and their ``ratio`` by step, and whether each parameter ``passed``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> experiment.check_gradient({"sustainable_speed": 1.0}, progress=False).attrs["message"]
        'Every gradient passes.'
        """
        with Job("check_gradient", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, taylor_test(job), self._provenance())

    def fit_statistics(self, overrides: Overrides = None, *, fitted: Period | None = None) -> xr.Dataset:
        """How well each fishery's predicted catches match the observed, in and outside the fitted period.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        fitted : (first, last), optional
            The first and last month or day that count as fitted. By default that is this experiment's period, and
            after `with_period` the rest of the recipe's is held out.

        Returns
        -------
        xarray.Dataset
            ``spatial_correlation`` by month and ``spearman`` by year. Their summaries, such as
            ``mean_spatial_correlation``, are by ``part``: "fitted" or "held_out". Those by ``predictor``, such as
            ``log_score``, set the model beside effort alone and beside each cell's mean catch per effort.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.fit_statistics(fitted=("2001-01", "2001-12"))
        >>> found["mean_spatial_correlation"].sel(fishery="seine", part="held_out").item() > 0.9
        True
        """
        experiment = self.with_parameters(overrides)
        problem = experiment._problem(None, needs_free=False)
        whole = experiment._whole()
        whole_problem = None if whole is experiment else whole._problem(None, needs_free=False)
        return finished("fit_statistics", catch_statistics(problem, whole_problem, fitted), self._provenance())

    def predictions(self, overrides: Overrides = None, *, seed: int = 0) -> pd.DataFrame:
        """Every observation, of any kind, beside its prediction.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        seed : int
            Of the random numbers in the residuals.

        Returns
        -------
        pandas.DataFrame
            A row for each number observed, with its ``source``, ``kind``, ``date``, ``lat``, ``lon``, ``observed``
            and ``predicted`` values, randomised quantile ``residual``, and part of the ``cost``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> table = sx.open_experiment("toy").predictions()
        >>> catches = table[table["kind"] == "catch"]
        >>> catches.groupby(catches["date"].dt.year)["residual"].std().round().to_dict()
        {2001: 1.0, 2002: 1.0}
        """
        return prediction_table(self._problem(overrides, needs_free=False), seed)

    def _peeled(self, overrides: Overrides, peels: int, months: int) -> list[Problem]:
        experiment = self.with_parameters(overrides)
        whole = experiment._problem(None)
        return peeled_problems(whole, lambda last: experiment.with_period(None, last)._problem(None), peels, months)

    def retrospective(
        self,
        overrides: Overrides = None,
        *,
        peels: int = 5,
        months: int = 12,
        regions: Any = None,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit again without the last years, to see whether the latest biomass is always revised the same way.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's. Every fit starts from them.
        peels : int
            How many times the run is shortened.
        months : int
            By how many months each time.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``mohns_rho`` by stage and any regions, and each peel's ``biomass`` and ``value``. Peel 0 has all the data.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> found = sx.open_experiment("toy").retrospective(peels=1, progress=False)
        >>> abs(found["mohns_rho"].sel(stage="adult").item()) < 0.01
        True
        """
        with Job("retrospective", self._peeled(overrides, peels, months), progress, checkpoint) as job:
            result = find_retrospective(job, biomass.boxes(regions), max_evaluations)
            return finished(job.title, result, self._provenance())

    def hindcast(
        self,
        overrides: Overrides = None,
        *,
        peels: int = 5,
        months: int = 12,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit again without the last years, and see how well each fit predicts the months after its data.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's. Every fit starts from them.
        peels : int
            How many times the run is shortened.
        months : int
            By how many months each time.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``mase`` by source and baseline: the model's mean absolute error over the baseline's. Below 1, it wins.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> found = sx.open_experiment("toy").hindcast(peels=1, progress=False)
        >>> found["mase"].sel(source="catch/seine", baseline="persistence").item() < 1
        True
        """
        with Job("hindcast", self._peeled(overrides, peels, months), progress, checkpoint) as job:
            return finished(job.title, find_hindcast(job, max_evaluations), self._provenance())

    def biomass_errors(
        self,
        overrides: Overrides = None,
        *,
        hessian: xr.Dataset | None = None,
        regions: Any = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass through time, with the standard error that the free parameters give it.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        hessian : xarray.Dataset, optional
            The result of `hessian` at these values, if you have it already.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` and ``standard_error`` in tonnes, by time, stage and any regions. That error is the larger of
            ``plain_standard_error`` and ``robust_standard_error``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> found = fitted.biomass_errors(regions={"west": (140, 170, -12, 12)}, progress=False)
        >>> (found["standard_error"] / found["biomass"]).max().item() < 0.01
        True
        """
        with Job("biomass_errors", [self._problem(overrides)], progress, checkpoint) as job:
            curvature = find_errors(job) if hessian is None else hessian
            return finished(
                job.title, biomass.biomass_errors(job, curvature, biomass.boxes(regions)), self._provenance()
            )

    def fishing_impact(
        self,
        overrides: Overrides = None,
        *,
        regions: Any = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass with fishing, and that of a stock that was never fished, in the run or in its history.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` and ``unfished_biomass`` in tonnes, and ``impact``: the share that fishing has removed.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.fishing_impact(progress=False)
        >>> 0 < found["impact"].sel(stage="adult").isel(time=-1).item() < 0.2
        True
        """
        experiment = self.with_parameters(overrides)
        problems = [experiment._unchecked(), experiment.without_fishing()._unchecked()]
        with Job("fishing_impact", problems, progress, checkpoint) as job:
            result = ensembles.fishing_impact(job, biomass.boxes(regions), self.simulation.fishing_counted)
            return finished(job.title, result, self._provenance())

    def ensemble(
        self,
        overrides: Overrides = None,
        *,
        forcings: Mapping[str, Forcing] | None = None,
        hessian: xr.Dataset | None = None,
        posterior: xr.DataTree | None = None,
        draws: int = 0,
        regions: Any = None,
        seed: int = 0,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass for several forcings, and for draws of the parameters.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        forcings : mapping, optional
            Datasets or files, by name, as for `with_forcing`. By default, the experiment's forcing alone.
        hessian : xarray.Dataset, optional
            The result of `hessian` at these values. Draws need it, or a posterior.
        posterior : xarray.DataTree, optional
            The result of `sample` at these values. Its draws trust the likelihood, as plain standard errors do, and
            are not widened to the robust errors. Its warnings are repeated.
        draws : int
            How many sets of values to draw: from the larger of the Hessian's two covariances, or from the posterior.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        seed : int
            Of the random numbers.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` in tonnes by forcing, draw, time and stage, and each draw's ``value``. Draw 0 has these values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> found = fitted.ensemble(hessian=fitted.hessian(progress=False), draws=3, progress=False)
        >>> dict(found["biomass"].sizes)
        {'forcing': 1, 'draw': 4, 'time': 24, 'stage': 3}
        """
        require_count("seed", seed, 0)
        experiment = self.with_parameters(overrides)
        members = members_for(forcings, experiment, experiment.with_forcing)
        warn_of(grid_warnings({name: member._grid() for name, member in members.items()}))
        with Job("ensemble", [member._unchecked() for member in members.values()], progress, checkpoint) as job:
            result = ensembles.ensemble(job, list(members), hessian, draws, seed, biomass.boxes(regions), posterior)
            return finished(job.title, result, self._provenance())


def problem_of(experiment: Experiment) -> Problem:
    """As the analyses see it."""
    return experiment._problem(None)


def stamped(run: xr.Dataset, config: Config, values: Mapping[str, float]) -> xr.Dataset:
    """A run with the values that it used, and a record of where it came from."""
    run["parameter_value"] = "parameter", list(values.values()), {"long_name": "value of the parameter in this run"}
    run.attrs = stamp("run", f"Run of {config.path.name}") | config.provenance()
    return run.assign_coords(parameter=("parameter", list(values), {"long_name": "parameter"}))
