"""From depth levels and relief to layers, a mask and a topography index."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.errors import InputError
from seapodym_xr.ocean.prepare.coordinates import first_step
from seapodym_xr.ocean.prepare.regrid import Target, regridded

EUPHOTIC_MULTIPLES = 1.5, 4.5, 10.5
DEEPEST = 1000  # m
SHALLOWEST = 30  # m, for the first level
LEAST_REACH = 0.75  # of the depth of the layers, for the last level
PRODUCTIVE = 100  # m, that production by depth must reach
SHELF = 100  # m
LEAST_TOPOGRAPHY = 0.01


def euphotic_depth(chlorophyll: Any) -> Any:
    """Metres, from surface chlorophyll in mg/m3 (after Morel and Berthon 1989)."""
    chlorophyll = np.maximum(chlorophyll, 0.01)  # clearer than any ocean
    column = xr.where(chlorophyll < 1, 38.0 * chlorophyll**0.425, 40.2 * chlorophyll**0.507)
    clear = 200.0 * column**-0.293
    return xr.where(clear > 102, clear, 568.2 * column**-0.746)


def are_named(layers: Sequence[float] | str, name: str) -> bool:
    """Whether the layers are given by this name. They may be an array, which cannot be compared with a text."""
    return isinstance(layers, str) and layers == name


def euphotic_multiples(layers: Sequence[float] | str) -> Sequence[float] | None:
    """Those of "euphotic" or of a text like "euphotic:1,3". Other layers have none."""
    if not isinstance(layers, str) or not layers.startswith("euphotic"):
        return None
    if layers == "euphotic":
        return EUPHOTIC_MULTIPLES
    try:
        multiples = [float(word) for word in layers.removeprefix("euphotic:").split(",")]
    except ValueError:
        multiples = []
    if len(multiples) not in (2, 3) or not np.isfinite(multiples).all() or np.any(np.diff([0, *multiples]) <= 0):
        raise InputError(
            f'The layers are {layers!r}. Give three rising multiples of the euphotic depth, as "euphotic:1,3,9", '
            f'or two, as "euphotic:1,3", for a last floor at {DEEPEST} m.'
        )
    return multiples


def deepest_floor(layers: Sequence[float] | str) -> float:
    return DEEPEST if euphotic_multiples(layers) else float(fixed_limits(layers)[-1])


def fixed_limits(depths: Sequence[float] | str) -> xr.DataArray:
    """The surface, then the floor of each layer."""
    if isinstance(depths, str) or np.ndim(depths) != 1 or len(depths) < 2 or not np.all(np.diff([0, *depths]) > 0):
        raise InputError(
            f'The layers are {depths!r}. Give the depths of their floors in metres, "euphotic" or "apecosm".'
        )
    return xr.DataArray(np.array([0.0, *depths]), dims="limit")


def euphotic_limits(depth: xr.DataArray, multiples: Sequence[float]) -> tuple[xr.DataArray, xr.DataArray]:
    """The limits at each time, and the deepest that they get. The depth is capped at its mean plus two deviations."""
    steps = [axis for axis in ("time", "month") if axis in depth.dims]
    cap = depth.mean(steps) + 2 * depth.std(steps) if steps else depth
    capped = depth.where(~(depth > cap), cap)
    return _limits_at(capped, multiples), _limits_at(cap, multiples)


def _limits_at(depth: xr.DataArray, multiples: Sequence[float]) -> xr.DataArray:
    """The surface and three floors. With two multiples, the last floor is the deepest that there can be."""
    factors = xr.DataArray([0, *multiples, 0][:4], dims="limit")
    is_fixed = xr.DataArray(np.arange(4) > len(multiples), dims="limit")
    return (depth * factors + DEEPEST * is_fixed).clip(max=DEEPEST)


def layer_means(field: xr.DataArray, limits: xr.DataArray) -> xr.DataArray:
    """Each level counts by the thickness that it shares with the layer, where it has a value."""
    top = limits.isel(limit=slice(-1)).rename(limit="layer")
    bottom = limits.isel(limit=slice(1, None)).rename(limit="layer")
    shared = xr.ufuncs.minimum(bottom, field["bottom"]) - xr.ufuncs.maximum(top, field["top"])
    shared = shared.clip(0).reset_coords(drop=True)
    known = field.notnull()
    thickness = xr.dot(1.0 * known, shared, dim="depth")
    means: xr.DataArray = xr.dot(field.fillna(0), shared, dim="depth") / thickness.where(thickness > 0)
    return means


def column_total(field: xr.DataArray) -> xr.DataArray:
    return (field * (field["bottom"] - field["top"])).sum("depth", min_count=1)


def floor_of(field: xr.DataArray) -> xr.DataArray:
    """The depth down to which the first step has values."""
    return (first_step(field).notnull() * field["bottom"]).max("depth")


def relief(bathymetry: xr.DataArray, target: Target) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean depth of each cell's sea, or 0 if it is mostly land; and the share of that sea beyond the shelf."""
    about = f"{bathymetry.name} {bathymetry.attrs.get('standard_name')} {bathymetry.attrs.get('positive')}".lower()
    is_height: Any = any(word in about for word in ("elevation", "height", "rose", " up"))
    if not is_height and "sea_floor_depth" not in about and " down" not in about:
        is_height = bathymetry.min() < -SHELF  # lazily
    depth = xr.where(is_height, -1, 1) * bathymetry.fillna(0)
    sea = depth.where(depth > 0)
    mostly_sea = regridded(1.0 * (depth > 0), target) >= 0.5
    mean_depth = regridded(sea, target).where(mostly_sea, 0)
    beyond_shelf = regridded((1.0 * (sea > SHELF)).where(depth > 0), target)
    return mean_depth, beyond_shelf.clip(LEAST_TOPOGRAPHY, 1)


def layer_count(floor: xr.DataArray, limits: xr.DataArray) -> xr.DataArray:
    """A cell has each layer whose top is above its floor (user manual 2.0, section 2.1.3)."""
    is_below_surface = limits["limit"][:-1] > 0
    tops = limits.isel(limit=slice(-1)).fillna(DEEPEST * is_below_surface)  # unknown limits leave one layer
    return (floor > tops).sum("limit")


def require_depths(field: xr.DataArray, needed: float) -> None:
    """Downloads are often cut short in depth, and a layer's mean would then be that of a part of it."""
    top = float(field["depth"][0])
    bottom = float(field["bottom"][-1])
    if top > SHALLOWEST or bottom < needed:
        raise InputError(
            f"its levels run from {top:g} to {bottom:g} m, and must reach from the surface to {needed:g} m. "
            "Give more levels, or other layers."
        )


def with_sea(mask: xr.DataArray) -> xr.DataArray:
    """The same, but an error when it is computed if it is all land."""

    def checked(layers: Any) -> Any:
        if not layers.any():
            raise InputError("Every cell is land. Check the box, and whether the bathymetry counts up or down.")
        return layers

    return mask.copy(data=mask.chunk(-1).data.map_blocks(checked, meta=np.empty((0, 0), mask.dtype)))


def as_deep_as(field: xr.DataArray, floor: xr.DataArray, label: str) -> xr.DataArray:
    """The same, but an error when it is computed if it is all gaps well above the deepest floor."""

    def checked(reached: float, needed: float) -> float:
        if reached < LEAST_REACH * needed:
            raise InputError(
                f"{label}: it has no values below {reached:g} m, and the layers go to {needed:g} m. "
                "Give deeper values, or other layers."
            )
        return 0.0

    reached = floor_of(field).max().reset_coords(drop=True)
    needed = floor.max().reset_coords(drop=True)
    zero: xr.DataArray = xr.apply_ufunc(
        checked, reached, needed, dask="parallelized", output_dtypes=[float], vectorize=True
    )
    return field + zero
