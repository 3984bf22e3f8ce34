"""A parfile's parameter values, bounds and switches, and writing fitted values back."""

import math
from collections.abc import Mapping

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.formulations.seapodym4.parameters import (
    FOOD_REQUIREMENT,
    LOGISTIC_THERMAL,
    OCEAN,
    PER_FISHERY,
    PER_FORAGE_GROUP,
    SPECIES,
)
from seapodym_xr.formulations.seapodym4.scatter import Likelihood
from seapodym_xr.formulations.seapodym4.species import Species
from seapodym_xr.grid import ForageGroup
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.parameters import Declaration, Parameter, ParameterSet

_SIGNED = "_exponent", "_trend", "_log_mean", "_optimal_temperature", "_peak", "_decline"
_WITH_DISPERSION = Likelihood.LOG_NORMAL, Likelihood.NEGATIVE_BINOMIAL, Likelihood.ZERO_INFLATED


def _value_place(parfile: Parfile, tag: str) -> str:
    if tag.endswith("/dyn"):
        return tag.removesuffix("/dyn") + "/variable@dyn"
    return f"{tag}@value" if any(tag == declared.tag for declared in OCEAN.values()) else f"{tag}@{parfile.species}"


def _bounds(parfile: Parfile, element: str, free: bool) -> tuple[float, float]:
    lower = parfile.number(f"{element}@min", None if free else -math.inf)
    upper = parfile.number(f"{element}@max", None if free else math.inf)
    if free and lower >= upper:
        parfile.fail(element, f"min is {lower:g} and max is {upper:g}. A free parameter needs min below max.")
    return lower, upper


def _read(
    parfile: Parfile, declared: Declaration, member: str = "", allowed: bool = True, default: float | None = None
) -> Parameter:
    """A parameter whose ``<variable min max use>`` says whether it is free."""
    tag = declared.tag.format(member)
    free = allowed and parfile.switch(f"{tag}/variable@use")
    value = parfile.number(_value_place(parfile, tag), default)
    return declared.create(value, member, *_bounds(parfile, f"{tag}/variable", free), free)


def _fishery(parfile: Parfile, fishery: Fishery, species: Species) -> dict[str, Parameter]:
    name = fishery.name
    shape = fishery.selectivity
    likelihood = Likelihood[fishery.likelihood.upper()]
    blocks = "q_sp_fishery", "s_sp_fishery", "likelihood_parameters"
    free_q, free_s, free_likelihood = (parfile.switch(f"{block}/variables@use") for block in blocks)

    def read(key: str, needed: bool, bounds: tuple[float, float], free: bool) -> Parameter:
        value = parfile.number(_value_place(parfile, PER_FISHERY[key].tag.format(name)), None if needed else 0)
        return PER_FISHERY[key].create(value, name, *bounds, needed and free)

    threshold, asymptote = (f"s_sp_fishery/{name}/{tag}" for tag in ("length_threshold", "right_asymptote"))
    free_threshold = free_s and parfile.switch(f"{threshold}@use")
    has_asymptote = shape in (Shape.DOME, Shape.BIMODAL)
    free_asymptote = free_s and has_asymptote and parfile.switch(f"{asymptote}@use")
    free_dispersion = free_likelihood and likelihood != Likelihood.LOG_NORMAL
    lengths = float(species.length[species.first_adult]), float(species.length[-1] + 10)
    parameters = {
        "catchability": _read(
            parfile, PER_FISHERY["catchability"], name, free_q and fishery.has_effort, None if fishery.has_effort else 0
        ),
        "catchability_trend": read("catchability_trend", False, (-math.inf, math.inf), False),
        "selectivity_shape": _read(parfile, PER_FISHERY["selectivity_shape"], name, free_s),
        "selectivity_length": read("selectivity_length", shape != Shape.SATURATING, lengths, free_threshold),
        "selectivity_asymptote": read(
            "selectivity_asymptote", has_asymptote, _bounds(parfile, asymptote, free_asymptote), free_asymptote
        ),
        "catch_dispersion": read("catch_dispersion", likelihood in _WITH_DISPERSION, (0, 30), free_dispersion),
        "zero_catch_probability": read(
            "zero_catch_probability", likelihood == Likelihood.ZERO_INFLATED, (0, 1), free_likelihood
        ),
    }
    if fishery.in_cost and likelihood in _WITH_DISPERSION and parameters["catch_dispersion"].value <= 0:
        problem = f"likelihood type {likelihood.value} needs a value above 0 here."
        parfile.fail(f"likelihood_parameters/{name}@{parfile.species}", problem)
    return {f"{key}/{name}": parameter for key, parameter in parameters.items()}


def read_parameters(
    parfile: Parfile, species: Species, forage: tuple[ForageGroup, ...], fisheries: tuple[Fishery, ...]
) -> ParameterSet:
    """A parameter of an option that is off may be absent. Which ones are free follows the C++ program."""
    off = {"larval_": not species.separate_larval_temperature, "cannibalism_": not species.cannibalism}
    found = {}
    for name, declared in SPECIES.items():
        unused = any(is_off and name.startswith(prefix) for prefix, is_off in off.items())
        optional = unused or (name.startswith("spawning_season_") and not species.seasonal_migration)
        found[name] = _read(parfile, declared, allowed=not unused, default=0 if optional else None)
    for name, declared in OCEAN.items():
        found[name] = _read(parfile, declared, allowed=False, default=0.99 if name == "current_resistance" else None)
    if species.thermal_function == "logistic":
        found["adult_temperature_tolerance"] = _read(
            parfile, SPECIES["adult_temperature_tolerance"], allowed=False, default=0
        )
        found |= {name: _read(parfile, declared) for name, declared in LOGISTIC_THERMAL.items()}
    if species.food_requirement:
        found |= {name: _read(parfile, declared, allowed=False) for name, declared in FOOD_REQUIREMENT.items()}
    for name, declared in PER_FORAGE_GROUP.items():
        found |= {f"{name}/{group.name}": _read(parfile, declared, group.name) for group in forage}
    for fishery in fisheries:
        found |= _fishery(parfile, fishery, species)
    for name, parameter in found.items():
        if parameter.value < 0 and not name.partition("/")[0].endswith(_SIGNED):
            place = parfile.describe(_value_place(parfile, parameter.tag))
            parfile.warn(f"{parfile.path}, {place}: this is {parameter.value:g}, but below 0 it has no meaning.")
    return ParameterSet(found)


def changed_values(parfile: Parfile, values: Mapping[str, float], cost: float) -> dict[str, str]:
    """The places and texts that put parameter values, given by tag, and their cost into a parfile."""
    changes = {_value_place(parfile, tag): repr(float(value)) for tag, value in values.items()}
    return changes | ({"total_likelihood@value": repr(cost)} if "total_likelihood" in parfile.tags else {})
