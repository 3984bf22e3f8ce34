"""The changes that an experiment's ``with_`` methods make, with their checks."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any, Literal

import xarray as xr

from seapodym_xr.config.config import Config, Origin
from seapodym_xr.config.loading import laws_of
from seapodym_xr.errors import InputError, LawError, suggestion
from seapodym_xr.io.user_code import frozen
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.parameters import Parameter, ParameterSet
from seapodym_xr.simulation.simulation import Simulation
from seapodym_xr.time import Moment, Period, days_of, period_texts, span_of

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


def with_law(
    config: Config, simulation: Simulation, name: str, law: Law, parameters: Mapping[str, Any]
) -> tuple[Config, Simulation]:
    laws = simulation.setup.laws
    if name not in laws:
        raise LawError(f"There is no law called {name!r}.{suggestion(name, laws)}")
    config = replace(_with_parameters(config, laws, parameters), laws={**config.laws, name: frozen(law)})
    simulation = simulation.with_laws(laws_of(config), list(config.parameters))
    if name not in simulation.model.used_names():
        raise LawError(f"This run does not use the law {name!r}. Turn on its option.")
    _require_used(simulation, parameters)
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


def with_start(config: Config, simulation: Simulation, state: Any) -> tuple[Config, Simulation]:
    state = _copy_of_start(state)
    origin = config.origin and Origin(_current_period(simulation)[0], config.origin.last, state)
    return replace(config, start=state, origin=origin), simulation.with_start(state)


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
        begin = timeline.steps_within(origin.first, None).start
        step = timeline.steps_within(first, None).start
        if step < begin or span_of((first, first))[1] <= timeline.edges[begin]:
            raise InputError(
                f"{config.path}: its start state is for {origin.first}, so the run cannot begin in {first}."
            )
        if begin < step < timeline.count:
            start = final_density(origin.first, timeline.period_of(range(begin, step))[1])
    return replace(config.with_table("run", first=first, last=last), start=start, origin=origin)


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
    return replace(config.with_table("run", start=None), start=state, origin=origin)


def with_forcing(
    config: Config, simulation: Simulation | None, forcing: xr.Dataset | str, period: Period | None, start: Start
) -> tuple[Config, list[str]]:
    """With any warnings. There is no ``simulation`` if the recipe's own forcing has not been opened."""
    begins = _current_period(simulation)[0] if simulation else config.recipe.run.first
    config = config.with_forcing(forcing, simulation.setup.optional_forcing if simulation else None)
    if start is not None:
        config = _starting_from(config, start)
    if period is None:
        return config, []
    first, last = period_texts(period)
    config = replace(config.with_table("run", first=first, last=last), origin=Origin(first, last, config.start))
    if start is not None or not (config.has_start and begins) or first.startswith(begins) or begins.startswith(first):
        return config, []
    return config, [
        f"{config.path}: its start state is for {begins}, but is now used for {first}. "
        'To start from a stock built in the new ocean, give start="spin_up".'
    ]
