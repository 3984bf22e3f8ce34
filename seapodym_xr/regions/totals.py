"""Sum or average a result over regions, by area."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from seapodym_xr.errors import InputError
from seapodym_xr.regions.base import Cells, require_overlap
from seapodym_xr.regions.features import has_geometry
from seapodym_xr.regions.given import as_regions

if TYPE_CHECKING:
    import xarray as xr


def over_regions(field: "xr.DataArray", area: "xr.DataArray", regions: Any) -> "xr.DataArray":
    """Totals of a catch or of a density per km2, and area-weighted means of anything else, along a new `region`.

    `area` is each cell's, NaN on land, and `regions` is anything that `as_regions` takes. A cell that lies partly in a
    region counts by that share of its area. Dask arrays stay lazy.
    """
    import xarray as xr

    weights = _weights(area, regions)
    name = str(field.name)
    units = field.attrs.get("units", "")
    long_name = name.replace("_", " ")
    if name.endswith("_catch"):
        total = xr.dot(field.fillna(0), weights, dim=["lat", "lon"])
        units = ""
    elif units.endswith("km-2"):
        total = xr.dot((field * area).fillna(0), weights, dim=["lat", "lon"])
        units = units.removesuffix("km-2").strip() or "1"
    else:
        total = field.weighted((weights * area).fillna(0)).mean(["lat", "lon"])
        long_name = f"area-weighted mean of {long_name}"

    result: xr.DataArray = total.where(field.notnull().any(["lat", "lon"])).rename(name).drop_attrs(deep=False)
    result.attrs["long_name"] = long_name
    if units:
        result.attrs["units"] = units
    return result


def _weights(area: "xr.DataArray", given: Any) -> "xr.DataArray":
    """The share of each cell that lies in each region."""
    import xarray as xr

    if area.sizes.get("lat", 0) < 2 or area.sizes.get("lon", 0) < 2:
        raise InputError('Give regions as a mapping, such as {"west": (120, 210, -20, 20)}, on a run with whole maps.')
    regions = as_regions(given)
    lat = area["lat"].to_numpy().astype(float)
    lon = area["lon"].to_numpy().astype(float)
    lon_steps = abs(np.diff(lon))
    cells = Cells(lat, lon, float(abs(np.diff(lat)).min()), float(np.minimum(lon_steps, abs(360 - lon_steps)).min()))
    sea = None
    if area.chunks is None:
        sea = (area > 0).any([dim for dim in area.dims if dim not in ("lat", "lon")]).transpose("lat", "lon").to_numpy()

    maps = []
    for name, region in regions.items():
        shares = region.on_cells(cells, name)
        require_overlap(region, name, shares, sea)
        maps.append(shares)
    has_labels = isinstance(given, Mapping) and not has_geometry(given)  # which need not be text
    coords = {
        "region": list(given if has_labels else regions),
        "lat": area["lat"].variable,
        "lon": area["lon"].variable,
    }
    return xr.DataArray(np.array(maps), coords, ("region", "lat", "lon"))
