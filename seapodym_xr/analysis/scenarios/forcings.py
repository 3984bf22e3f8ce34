"""Checks on the forcings of an ensemble."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from seapodym_xr.errors import InputError

T = TypeVar("T")


def members_for(forcings: Mapping[str, Any] | None, unchanged: T, with_forcing: Callable[[Any], T]) -> dict[str, T]:
    """A member for each named forcing or, if there are none, the ``unchanged`` one alone."""
    if forcings is None:
        return {"own": unchanged}
    if not isinstance(forcings, Mapping) or not forcings:
        raise InputError('Give the forcings with names, as {"IPSL": "ipsl.zarr"}.')
    return {name: with_forcing(forcing) for name, forcing in forcings.items()}


def grid_warnings(grids: Mapping[str, str]) -> list[str]:
    if len(set(grids.values())) == 1:
        return []
    return [f"The forcings have different grids, so their totals may differ by area alone: {grids}."]
