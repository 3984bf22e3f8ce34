"""Maps, with longitudes running east through the date line, and the model's coast."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from seapodym_xr.errors import InputError
from seapodym_xr.grid import westernmost
from seapodym_xr.report.style import DIVERGING, LAND, SEQUENTIAL, axes, label, require, round_number, styled

LARGEST_CIRCLE = 90  # points squared
MOST_ARROWS = 32  # across


def _in_one_piece(field: Any) -> Any:
    """A domain across the prime meridian is stored in two."""
    lon = field["lon"].to_numpy()
    west = lon[westernmost(lon)]
    return field.assign_coords(lon=(lon - west) % 360 + west).sortby("lon")


def _flat(field: Any) -> xr.DataArray:
    """One map, as the mean over any time."""
    if not isinstance(field, xr.DataArray) or not {"lat", "lon"} <= set(field.dims):
        raise InputError('Give a field with lat and lon, such as run["adult_biomass"].')
    if "time" in field.dims:
        field = field.mean("time", keep_attrs=True)
    field = field.squeeze()
    others = [str(axis) for axis in field.dims if axis not in ("lat", "lon")]
    if others:
        raise InputError(f"A map shows one {others[0]}. Choose it with .sel or .isel, or sum over them.")
    flat: xr.DataArray = _in_one_piece(field.compute()).transpose("lat", "lon")
    return flat


def _draw_coast(ax: Axes, field: xr.DataArray) -> None:
    lat = field["lat"].to_numpy()
    lon = field["lon"].to_numpy()
    land = field.isnull().to_numpy()
    dy = (lat[1] - lat[0]) / 2
    dx = (lon[1] - lon[0]) / 2
    lines = []
    for j, i in np.argwhere(land[:, 1:] != land[:, :-1]):
        lines.append([(lon[i] + dx, lat[j] - dy), (lon[i] + dx, lat[j] + dy)])
    for j, i in np.argwhere(land[1:] != land[:-1]):
        lines.append([(lon[i] - dx, lat[j] + dy), (lon[i] + dx, lat[j] + dy)])
    ax.add_collection(LineCollection(lines, colors="0.2", linewidths=0.6, linestyles="-"))
    ax.set(facecolor=LAND, aspect="equal", xlim=(lon[0] - dx, lon[-1] + dx), ylim=(lat[0] - dy, lat[-1] + dy))
    for axis, span in ((ax.xaxis, np.ptp(lon)), (ax.yaxis, np.ptp(lat))):
        axis.set_major_locator(MultipleLocator(next(step for step in (1, 2, 5, 10, 20, 30, 60) if span / step < 7.5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _degrees((x + 180) % 360 - 180, "EW")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _degrees(y, "NS")))


def _degrees(value: float, sides: str) -> str:
    if value % 180 == 0:
        return f"{abs(value):g}°"
    side = sides[1] if value < 0 else sides[0]
    return f"{abs(value):g}°{side}"


def _limits(field: xr.DataArray, signed: bool) -> dict[str, Any]:
    """The top 0.5% is left off the scale, so that one cell does not wash out the rest."""
    values = field.to_numpy()
    top = float(np.nanquantile(abs(values), 0.995)) or float(np.nanmax(abs(values))) or 1.0
    if signed:
        return {"cmap": DIVERGING, "vmin": -top, "vmax": top}
    return {"cmap": SEQUENTIAL, "vmin": min(np.nanmin(values), 0), "vmax": top}


def _paint(ax: Axes | None, field: xr.DataArray, limits: dict[str, Any]) -> Any:
    height = 7.3 * np.ptp(field["lat"].values) / np.ptp(field["lon"].values) + 0.8
    ax = axes(ax, 9, float(np.clip(height, 2.5, 7)))
    mesh = ax.pcolormesh(field["lon"], field["lat"], field, rasterized=True, **limits)
    extend = "both" if limits["cmap"] == DIVERGING else "max"
    ax.figure.colorbar(mesh, ax=ax, label=label(field), extend=extend, shrink=0.85)
    _draw_coast(ax, field)
    return mesh


def _draw_catch(ax: Axes, catch: xr.DataArray) -> None:
    """As circles, whose areas are in proportion to it."""
    total = catch.sum("fishery", min_count=1, keep_attrs=True) if "fishery" in catch.dims else catch
    units = set(np.ravel(catch.coords.get("catch_units", [])))
    if len(units) > 1:
        raise InputError("Some of these fisheries count fish and others tonnes. Choose those of one kind.")
    points = _flat(total.assign_attrs(units=units.pop()) if units else total)
    rows, columns = np.nonzero(points.fillna(0).to_numpy() > 0)
    key = round_number(float(points.max()))
    areas = LARGEST_CIRCLE / key * points.values[rows, columns]
    style: dict[str, Any] = {"facecolors": "none", "edgecolors": "#D55E00", "linewidths": 0.7}
    ax.scatter(points["lon"][columns], points["lat"][rows], areas, **style)
    ax.scatter([], [], LARGEST_CIRCLE, label=f"{label(points)}: {key:g} in a cell", **style)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)


@styled
def field_map(field: xr.DataArray, catch: xr.DataArray | None = None, *, ax: Axes | None = None) -> Axes:
    """A map of biomass, habitat or any field, as the mean over time.

    Parameters
    ----------
    field : xarray.DataArray
        With lat and lon, and perhaps time.
    catch : xarray.DataArray, optional
        Catch or CPUE, to draw on top as circles. It is summed over any fisheries.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> ax = sx.plot.field_map(run["adult_biomass"], run["observed_catch"])
    >>> [float(lon) for lon in ax.get_xlim()]
    [140.0, 200.0]
    """
    flat = _flat(field)
    ax = _paint(ax, flat, _limits(flat, signed=bool(flat.min() < -0.1 * flat.max()))).axes
    assert ax
    if catch is not None:
        _draw_catch(ax, catch)
    return ax


@styled
def movement(fields: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """One cohort's velocity as arrows, over its diffusivity.

    Parameters
    ----------
    fields : xarray.Dataset
        ``velocity_x`` and ``velocity_y`` of one cohort, from ``forcing.seapodym.movement`` or a run that kept them.
        Without ``diffusivity``, the map is of the speed.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> experiment = sx.open_experiment("toy")
    >>> fields = experiment.simulate(outputs=["velocity_x", "velocity_y", "diffusivity"])
    >>> ax = sx.plot.movement(fields.isel(cohort=-1))
    >>> ax.collections[0].colorbar.ax.get_ylabel()
    'Diffusivity (...)'
    """
    require(fields, ["velocity_x", "velocity_y"], "forcing.seapodym.movement, or a run that kept them")
    east = _flat(fields["velocity_x"])
    north = _flat(fields["velocity_y"])
    speed = xr.ufuncs.hypot(east, north).rename("speed").assign_attrs(east.attrs)
    ax = field_map(fields.get("diffusivity", speed), ax=ax)
    stride = math.ceil(east.sizes["lon"] / MOST_ARROWS)
    east = east.thin(stride)
    north = north.thin(stride)
    key = round_number(float(speed.quantile(0.95)))
    arrows = ax.quiver(
        east["lon"], east["lat"], east, north, color="white", edgecolor="black", linewidth=0.3, scale=25 * key
    )
    ax.quiverkey(arrows, 0.05, 1.04, key, f"{label(speed)}: {key:g}", labelpos="E")
    return ax


@styled
def residuals(run: xr.Dataset, fishery: str, *, ax: Axes | None = None) -> Axes:
    """A map of observed less predicted catch, summed over time.

    Parameters
    ----------
    run : xarray.Dataset
        The result of `Experiment.simulate`, with fishing.
    fishery : str
        Its name.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> ax = sx.plot.residuals(run, "seine")
    >>> ax.collections[0].colorbar.ax.get_ylabel()
    'Observed less predicted (t)'
    """
    require(run, ["observed_catch", "predicted_catch"], "a fished run")
    if fishery not in run["fishery"]:
        raise InputError(f"There is no fishery {fishery!r}. There are: {', '.join(run['fishery'].values)}.")
    catches = run.sel(fishery=fishery)
    gap = (catches["observed_catch"] - catches["predicted_catch"]).sum("time", min_count=1)
    units = str(catches["catch_units"].to_numpy().item())
    flat = _flat(gap.rename("observed less predicted").drop_attrs(deep=False).assign_attrs(units=units))
    fished = flat.where(flat != 0) if flat.fillna(0).any() else flat
    ax = _paint(ax, flat, _limits(fished, signed=True)).axes
    assert ax
    ax.set_title(fishery)
    return ax


@styled
def framer(field: xr.DataArray) -> tuple[Any, Any]:
    """A map with one scale for all times, and a function that shows the step of an index on it."""
    if not isinstance(field, xr.DataArray) or "time" not in field.dims:
        raise InputError("An animation needs a field with a time axis.")
    mesh = _paint(None, _flat(field.isel(time=0)), _limits(field, signed=False))
    title = mesh.axes.set_title(" ")

    def show(index: int) -> tuple[Any, ...]:
        mesh.set_array(_flat(field.isel(time=index)).to_numpy())
        title.set_text(field["time"][index].dt.strftime("%Y-%m-%d").item())
        return mesh, title

    return mesh.figure, show


def animate(field: xr.DataArray, *, frames_per_second: float = 6) -> FuncAnimation:
    """A map of a field through time, with one colour scale.

    Parameters
    ----------
    field : xarray.DataArray
        With time, lat and lon.
    frames_per_second : float
        How many steps are shown in a second.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Use ``.save("film.gif")``, or ``HTML(animation.to_jshtml())`` in a notebook.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> run = sx.open_experiment("toy").simulate()
    >>> animation = sx.plot.animate(run["adult_biomass"].isel(time=[0, 1]))
    >>> animation.to_jshtml().count("data:image/png")
    2
    """
    figure, show = framer(field)
    return FuncAnimation(figure, show, field.sizes["time"], interval=1000 / frames_per_second)
