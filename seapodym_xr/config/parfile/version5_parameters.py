"""The values, bounds and switches of the parameters that version 5 adds."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.recipe.parameters import entry_of
from seapodym_xr.parameters import Declaration, Parameter

RESISTANCE = "reduce_currents_coef"  # version 5 gives it by species


def value_place(parfile: Parfile, tag: str) -> str:
    """A tag with an @ names its own attribute. The early-larvae model has a block for each species."""
    tag = tag.replace("early_larvae_model/", f"early_larvae_model/{parfile.species}/")
    return tag if "@" in tag else f"{tag}@{parfile.species}"


def _entry(parfile: Parfile, value: float, element: str, can_be_free: bool) -> Any:
    """``element`` has the attributes min, max and use."""
    free = can_be_free and parfile.switch(f"{element}@use")
    lower = parfile.number(f"{element}@min", None if free else -math.inf)
    upper = parfile.number(f"{element}@max", None if free else math.inf)
    if free and lower >= upper:
        parfile.fail(element, f"min is {lower:g} and max is {upper:g}. A free parameter needs min below max.")
    return entry_of(Parameter(value, lower, upper, free=free))


def entries_of(
    parfile: Parfile,
    declared: Mapping[str, Declaration],
    can_be_free: Collection[str] = (),
    needed: Collection[str] = (),
) -> dict[str, Any]:
    """As in a recipe. Those that have a default may be absent, unless they are ``needed``."""
    entries = {}
    for name, declaration in declared.items():
        place = value_place(parfile, declaration.tag)
        value = parfile.number(place, None if name in needed else declaration.default)
        least, most = declaration.valid
        if not least <= value <= most:
            problem = f"this is {value:g}, but has a meaning only from {least:g} to {most:g}."
            parfile.warn(f"{parfile.path}, {parfile.describe(place)}: {problem}")
        element = f"{place.partition('@')[0]}/variable"
        if name not in can_be_free and parfile.switch(f"{element}@use"):
            parfile.warn(f"{parfile.describe(element)} has no effect: a parfile cannot free it. A recipe can.")
        entries[name] = _entry(parfile, value, element, name in can_be_free)
    return entries


def read_slope(parfile: Parfile, fishery: str, has_effort: bool) -> Any:
    """Without a tag of its own, it is dyn times the parfile's catchability."""
    block = f"q_sp_fishery/{fishery}"
    species = parfile.species
    if not parfile.elements(f"{block}/slope"):
        return parfile.number(f"{block}/variable@dyn", 0) * parfile.number(f"{block}@{species}", 0)
    can_be_free = has_effort and parfile.switch("q_sp_fishery/variables@use")
    return _entry(parfile, parfile.number(f"{block}/slope@{species}"), f"{block}/slope", can_be_free)
