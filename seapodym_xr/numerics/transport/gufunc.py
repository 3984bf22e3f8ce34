"""The ADI step on plain maps, as a generalised ufunc over the kernel that the models use."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike

from seapodym_xr.errors import InputError
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.transport.mesh import Lines, Mesh
from seapodym_xr.numerics.transport.operator import step_kernels
from seapodym_xr.numerics.transport.rounds import Fields, Results, Work
from seapodym_xr.numerics.transport.stability import largest_rates

MOST_ROUNDS = 100_000


@cache
def _gufunc() -> Any:
    """Built on first use in each process, and never cached on disk or pickled, where gufuncs are fragile."""
    step = step_kernels(None)[0]
    field, lines = "f8[:, ::1]", "u4[::1], i8[::1], u4[::1], u4[::1], f8[:, ::1], i8[::1]"
    types = f"void({', '.join([field] * 5)}, {lines}, {lines}, i8, {field})"
    layout = "(c,l),(c,l),(c,l),(c,l),(c,l),(c),(i),(c),(c),(c,f),(r),(c),(j),(c),(c),(c,f),(s),()->(c,l)"

    def adi(  # type: ignore[no-untyped-def]
        amount, diffusion, east, north, loss, x0, x1, x2, x3, x4, x5, y0, y1, y2, y3, y4, y5, rounds, result
    ):
        size, lanes = amount.shape
        nothing = np.empty((0, lanes))
        work = Work(
            np.empty((5, size, lanes)),
            np.empty((2, 1, size, lanes)),
            np.empty((size, lanes)),
            np.empty((size, lanes)),
            np.empty(0, np.int64),
            np.empty((3, 0, lanes)),
        )
        fields = Fields(amount, diffusion, diffusion, east, north, loss, nothing)
        x, y = Lines(x0, x1, x2, x3, x4, x5), Lines(y0, y1, y2, y3, y4, y5)
        step(x, y, rounds, fields, work, Results(result, nothing, nothing))

    return numba.guvectorize([types], layout, nopython=True)(adi)


def _rounds_for_positivity(mesh: Mesh, fields: Sequence[Array]) -> Any:
    """For each map of (diffusion, east, north, loss)."""
    blocks = [to_blocks(field) for field in fields]
    rates = np.empty_like(blocks[0][:, 0], order="C")
    largest_rates(mesh.x, mesh.y, *blocks, rates)
    return np.ceil(np.maximum(rates.ravel()[: len(fields[0])] / 2, 4))


def adi_step(
    density: ArrayLike,
    diffusivity: ArrayLike,
    velocity_x: ArrayLike,
    velocity_y: ArrayLike,
    mortality: ArrayLike,
    *,
    lat: ArrayLike,
    dlon: float,
    days: float = 30,
    rounds: int | None = None,
    wrap: bool = False,
) -> Array:
    """One step of dN/dt = div(D grad N - U N) - M N on the sphere: (lat, lon) five times -> (lat, lon).

    Leading axes broadcast, and each map is independent, so ``xr.apply_ufunc`` can map it over chunks of cohorts.

    Parameters
    ----------
    density
        Per unit area, with NaN on land. Land must be the same in every map.
    diffusivity, velocity_x, velocity_y, mortality
        In m2/s, m/s eastwards and northwards, and per 30 days.
    lat, dlon
        The evenly spaced, ascending latitudes of the rows, and the width of a cell, in degrees.
    rounds
        Peaceman-Rachford rounds. By default each map gets enough to stay non-negative.
    wrap
        Join the eastern and western edges.
    """
    maps = np.broadcast_arrays(
        *(np.asarray(x, float) for x in (density, diffusivity, velocity_x, velocity_y, mortality))
    )
    shape, lat = maps[0].shape, np.asarray(lat, float)
    steps = np.diff(lat)
    if (
        len(shape) < 2
        or lat.shape != shape[-2:-1]
        or len(lat) < 2
        or steps[0] <= 0
        or not np.allclose(steps, steps[0], 1e-3)
    ):
        raise InputError("The last two axes must be (lat, lon), and lat must be ascending and evenly spaced.")
    if min(dlon, days) <= 0 or (rounds is not None and rounds < 1):
        raise InputError("dlon, days and rounds must be above 0.")
    land = np.isnan(maps[0].reshape(-1, *shape[-2:]))
    if land.all():
        return np.full(shape, np.nan)
    mesh, seconds = Mesh(~land[0], dlon, steps.mean(), lat, wrap), 86400 * days
    scales = mesh.area, seconds / 1e6, seconds / 1e3, seconds / 1e3, days / 30
    fields = [mesh.pack(x.reshape(land.shape)) * scale for x, scale in zip(maps, scales, strict=True)]
    if (land != land[0]).any() or not np.isfinite(fields).all() or fields[1].min() < 0:
        raise InputError(
            "Land (NaN density) must be the same in every map. At sea, rates must be finite, and D at least 0."
        )
    needed = np.full(len(land), rounds) if rounds else _rounds_for_positivity(mesh, fields[1:])
    if needed.max() > MOST_ROUNDS:
        raise InputError(f"This step needs {needed.max():.0f} rounds. Check the units of the rates.")
    result = np.empty_like(fields[0])
    for count in np.unique(needed):
        group = needed == count
        blocks = _gufunc()(*(to_blocks(field[group]) for field in fields), *mesh.x, *mesh.y, int(count))
        result[group] = from_blocks(blocks, group.sum())
    return mesh.unpack(result / mesh.area).reshape(shape)
