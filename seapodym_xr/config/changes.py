"""The changes that an experiment's ``with_`` methods make, with their checks."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Literal

import xarray as xr

from seapodym_xr.config.config import Config, Origin
from seapodym_xr.config.loading import laws_of
from seapodym_xr.errors import InputError, LawError, suggestion, warn_of
from seapodym_xr.formulations.later_names import defaults_of
from seapodym_xr.formulations.stepping import arguments_of
from seapodym_xr.io.user_code import frozen
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.parameters import Parameter, ParameterSet
from seapodym_xr.simulation.model import START_SCALE
from seapodym_xr.simulation.simulation import Simulation
from seapodym_xr.time import Moment, Period, days_of, month_number, period_texts, span_of

Start = xr.DataArray | Literal["spin_up"] | None


def _with_parameters(config: Config, laws: Mapping[str, Law], added: Mapping[str, Any]) -> Config:
    for name, parameter in added.items():
        if not isinstance(parameter, Parameter):
            raise LawError(f"Declare {name} as Parameter(value, lower, upper, free=True), not as {parameter!r}.")
        if name in config.parameters or name in laws:
            raise LawError(f"{name!r} is already a parameter or a law. Give the new parameter another name.")
    return replace(config, parameters=ParameterSet({**config.parameters, **added}))


def _require_used(simulation: Simulation, parameters: Mapping[str, Any]) -> None:
    idle = set(parameters) - simulation.model.used_names()
    if idle:
        raise LawError(f"Nothing in this run depends on {', '.join(sorted(idle))}. Check the arguments of the law.")


def _keeping_defaults(law: Law, name: str, config: Config, simulation: Simulation) -> Law:
    """An argument with a default takes neither a later input's value, nor a further variable of the forcing."""
    formulation = config.formulation
    further = set(simulation.whole_ocean.variables) - {*formulation.forcing, *formulation.optional_forcing}
    kept = defaults_of(law, {*formulation.later_names, *further})
    warn_of(
        f"In the law {name}, {argument} keeps its default. To take the run's own {argument}, remove the default."
        for argument in kept
    )
    return partial(law, **kept) if kept else law


def with_law(
    config: Config, simulation: Simulation, name: str, law: Law, parameters: Mapping[str, Any]
) -> tuple[Config, Simulation]:
    laws = simulation.setup.laws
    if name not in laws:
        raise LawError(f"There is no law called {name!r}.{suggestion(name, laws)}")
    law = _keeping_defaults(frozen(law), name, config, simulation)
    config = replace(_with_parameters(config, laws, parameters), laws={**config.laws, name: law})
    simulation = simulation.with_laws(laws_of(config), list(config.parameters))
    if name not in simulation.model.used_names():
        raise LawError(f"This run does not use the law {name!r}. Turn on its option.")
    _require_used(simulation, parameters)
    hidden = (arguments_of([law]) & set(simulation.whole_ocean.variables)) - set(simulation.ocean.variables)
    warn_of(
        f"The law {name} gets the model's own {variable}, and not the forcing's. To use that, give it another name."
        for variable in sorted(hidden)
    )
    return config, simulation


def with_observation(config: Config, simulation: Simulation, observation: Any) -> tuple[Config, Simulation]:
    if not isinstance(observation, Observation):
        raise InputError(f"Give an instance of a subclass of seapodym_xr.extend.Observation, not {observation!r:.60}.")
    laws = simulation.setup.laws
    shared = {name for earlier in config.observations if type(earlier) is type(observation) for name in earlier.laws}
    for name in observation.laws:
        if name in config.parameters or (name in laws and name not in shared):
            raise LawError(f"{name!r} is already a parameter or a law. Give the observation's law another name.")
    observation = deepcopy(observation)
    object.__setattr__(observation, "laws", {name: frozen(law) for name, law in observation.laws.items()})
    added = {
        name: parameter
        for name, parameter in observation.parameters.items()
        if not any(earlier.parameters.get(name) == parameter for earlier in config.observations)
    }
    config = replace(_with_parameters(config, laws, added), observations=(*config.observations, observation))
    simulation = simulation.with_laws(laws_of(config), list(config.parameters)).with_observation(observation)
    simulation.model.used_names()  # traces the laws, so that a fault shows now
    return config, simulation


def _current_period(simulation: Simulation) -> tuple[str, str]:
    return simulation.whole_ocean.timeline.period_of(simulation.period)


def _copy_of_start(state: Any) -> xr.DataArray:
    if not isinstance(state, xr.DataArray):
        raise InputError('The start state must be a DataArray, such as run["final_density"].')
    return state.copy()


def _without_date_of_history(config: Config) -> Config:
    """That date is also that of a given start state, so it goes with the state."""
    return config.with_table("run", history=True) if isinstance(config.recipe.run.history, str) else config


def _for_a_new_state(config: Config) -> Config:
    """An earlier state's date and scale do not hold for it."""
    if START_SCALE in config.parameters:
        config = replace(config, parameters=config.parameters.changed({START_SCALE: 1}, None))
    return _without_date_of_history(config)


def with_start(config: Config, simulation: Simulation, state: Any) -> tuple[Config, Simulation]:
    state = _copy_of_start(state)
    origin = config.origin and Origin(_current_period(simulation)[0], config.origin.last, state)
    return replace(_for_a_new_state(config), start=state, origin=origin), simulation.with_start(state)


def _is_blank(moment: Moment | None) -> bool:
    return moment is None or (isinstance(moment, str) and not moment)


def with_period(
    config: Config,
    simulation: Simulation,
    first: Moment | None,
    last: Moment | None,
    final_density: Callable[[str, str], xr.DataArray],
) -> Config:
    """``final_density`` runs the experiment over some period, to bring a given start state forward."""
    now = _current_period(simulation)
    origin = config.origin or Origin(*now, config.start)
    first, last = period_texts((now[0] if _is_blank(first) else first, now[1] if _is_blank(last) else last))
    start = origin.start
    if start is not None or config.recipe.run.start is not None:
        timeline = simulation.whole_ocean.timeline
        since = config.recipe.run.history if isinstance(config.recipe.run.history, str) else origin.first
        begin = timeline.steps_within(since, None).start
        if since.startswith(f"{first}-"):
            first = since  # the month in which a run of short steps begins
        step = timeline.steps_within(first, None).start
        if step < begin or span_of((first, first))[1] <= timeline.edges[begin]:
            raise InputError(f"{config.path}: its start state is for {since}, so the run cannot begin in {first}.")
        if config.recipe.run.history:
            config = config.with_table("run", history=timeline.period_of(range(begin, begin + 1))[0])
        elif step == simulation.period.start:
            start = config.start
        elif begin < step < timeline.count:
            start = final_density(origin.first, timeline.period_of(range(begin, step))[1])
    began = simulation.timeline.edges[0] if config.recipe.run.history else None
    if began is None and first != now[0]:
        warn_of(_trend_warnings(config))
    return replace(config.with_period(first, last, began), start=start, origin=origin)


def _trend_warnings(config: Config) -> list[str]:
    kinds = "catchability_trend/", "catchability_slope/"
    trends = [name for name, trend in config.parameters.items() if name.startswith(kinds) and trend.value]
    if not (trends and config.fisheries) or config.recipe.fishing.reference_year is not None:
        return []
    return [
        f"{config.path} has the defaults of format 1, so {', '.join(trends)} counts afresh from the new start. To have "
        "it go on, use a recipe of format 2, or one with a fishing.reference_year."
    ]


def whole_period(config: Config) -> tuple[str, str] | None:
    """The period before any `with_period` and the present one together, if there has been one."""
    if config.origin is None:
        return None
    run = config.recipe.run
    first = min(config.origin.first, run.first, key=lambda moment: days_of(moment)[0])
    last = max(config.origin.last, run.last, key=lambda moment: days_of(moment)[1])
    return str(first), str(last)


def _starting_from(config: Config, start: Start) -> Config:
    state = None if isinstance(start, str) and start == "spin_up" else _copy_of_start(start)
    origin = config.origin and Origin(config.recipe.run.first or config.origin.first, config.origin.last, state)
    if state is not None:
        config = _for_a_new_state(config)
    return replace(config.with_table("run", start=None), start=state, origin=origin)


def with_forcing(
    config: Config, simulation: Simulation | None, forcing: xr.Dataset | str, period: Period | None, start: Start
) -> tuple[Config, list[str]]:
    """With any warnings. There is no ``simulation`` if the recipe's own forcing has not been opened."""
    begins = _current_period(simulation)[0] if simulation else config.recipe.run.first
    if simulation:
        config = config.with_forcing(forcing, simulation.setup.optional_forcing, simulation.whole_ocean.blank_grid)
    else:
        config = config.with_forcing(forcing)
    if start is not None:
        config = _starting_from(config, start)
    if period is None:
        return config, []
    first, last = period_texts(period)
    began = month_number(begins) if begins else None
    if isinstance(config.recipe.run.history, str) and config.has_start and first != begins:
        begins = config.recipe.run.history
        config = _without_date_of_history(config)
    config = config.with_period(first, last, began)
    config = replace(config, origin=Origin(first, last, config.start))
    if start is not None or not (config.has_start and begins) or first.startswith(begins) or begins.startswith(first):
        return config, []
    return config, [
        f"{config.path}: its start state is for {begins}, but is now used for {first}. "
        'To start from a stock built in the new ocean, give start="spin_up".'
    ]


def with_weights(config: Config, weights: Any) -> Config:
    if not isinstance(weights, Mapping):
        raise InputError('Give the weights by term of the cost, such as {"catch/seine": 0.1}.')
    for name, weight in weights.items():
        if not (isinstance(name, str) and isinstance(weight, Real) and 0 < float(weight) < math.inf):
            raise InputError(f"The weight of {name} is {weight!r}. Give a number above 0.")
    return config.with_weights({name: float(weight) for name, weight in weights.items()})


def idle_weights(weights: Mapping[str, float], terms: Sequence[str]) -> list[str]:
    """A sentence for each weight that multiplies nothing."""
    return [
        f"the cost has no term {name!r}, so its weight is not used.{suggestion(name, terms)}"
        for name in weights
        if name not in terms
    ]
