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
    step, _ = step_kernels(None)
    # A gufunc takes only arrays, so the six parts of each Lines are passed one by one.
    field_type = "f8[:, ::1]"
    lines_types = "u4[::1], i8[::1], u4[::1], u4[::1], f8[:, ::1], i8[::1]"
    types = f"void({', '.join([field_type] * 5)}, {lines_types}, {lines_types}, i8, {field_type})"
    layout = (
        "(c,l),(c,l),(c,l),(c,l),(c,l),"  # the five fields, by cell and lane
        "(c),(i),(c),(c),(c,f),(r),"  # the lines along x
        "(c),(j),(c),(c),(c,f),(s),"  # the lines along y
        "()->(c,l)"
    )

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
        x = Lines(x0, x1, x2, x3, x4, x5)
        y = Lines(y0, y1, y2, y3, y4, y5)
        step(x, y, rounds, fields, work, Results(result, nothing, nothing))

    return numba.guvectorize([types], layout, nopython=True)(adi)


def _rounds_for_positivity(mesh: Mesh, fields: Sequence[Array]) -> Any:
    """The rounds that keep each map non-negative, given (map, cell) diffusion, two velocities and loss."""
    blocks = [to_blocks(field) for field in fields]
    rates = np.empty_like(blocks[0][:, 0], order="C")
    largest_rates(mesh.x, mesh.y, *blocks, rates)
    return np.ceil(np.maximum(rates.ravel()[: len(fields[0])] / 2, 4))


def _check_axes(shape: tuple[int, ...], lat: Array) -> None:
    """Refuse maps whose rows are not at these latitudes, ascending and evenly spaced."""
    steps = np.diff(lat)
    matches_rows = len(shape) >= 2 and lat.shape == shape[-2:-1] and len(lat) >= 2
    if not matches_rows or steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=1e-3):
        raise InputError("The last two axes must be (lat, lon), and lat must be ascending and evenly spaced.")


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
    """Move a density on the sphere, and apply its mortality, over one time step.

    It solves dN/dt = div(D grad N - U N) - M N with the models' alternating-direction implicit (ADI) scheme, where N
    is ``density``, D is ``diffusivity``, U is the velocity and M is ``mortality``. Nothing crosses a coast or the edge
    of the grid, so without mortality the sum of density times cell area is conserved.

    The five fields broadcast to (..., lat, lon). Each map is independent, so ``xr.apply_ufunc`` can apply this
    function to chunks of cohorts.

    Parameters
    ----------
    density : array_like
        Per unit area, with NaN on land. Land must be the same in every map.
    diffusivity : array_like
        In m2/s, and at least 0.
    velocity_x, velocity_y : array_like
        Eastwards and northwards, in m/s.
    mortality : array_like
        The rate per 30 days.
    lat : array_like
        The latitudes of the rows, in degrees: ascending and evenly spaced.
    dlon : float
        The width of a cell, in degrees.
    days : float, default 30
        The length of the step.
    rounds : int, optional
        Peaceman-Rachford rounds. By default each map gets enough to stay non-negative.
    wrap : bool, default False
        Join the eastern and western edges.

    Returns
    -------
    numpy.ndarray
        The density after the step, in the same unit, with NaN on land. Its shape is that of the broadcast fields.

    Raises
    ------
    InputError
        If the axes do not match ``lat``, a value is not valid, or the step needs more than 100,000 rounds.

    Examples
    --------
    A patch of fish drifts east at 0.1 m/s for 30 days, which is 259 km or 2.3 degrees. None is lost.

    >>> import seapodym_xr as sx
    >>> import numpy as np
    >>> lat = np.arange(-5.0, 6.0)
    >>> lon = np.arange(20.0)
    >>> before = np.zeros((lat.size, lon.size))
    >>> before[5, 5] = 100
    >>> after = sx.adi_step(before, diffusivity=1000, velocity_x=0.1, velocity_y=0, mortality=0, lat=lat, dlon=1)
    >>> fish = after * np.cos(np.radians(lat))[:, None]  # a cell's area goes as the cosine of its latitude
    >>> print(f"{fish.sum():.6f} fish, centred on {np.average(lon, weights=fish.sum(axis=0)):.1f} E")
    100.000000 fish, centred on 7.3 E
    """
    given = (density, diffusivity, velocity_x, velocity_y, mortality)
    maps = np.broadcast_arrays(*(np.asarray(field, float) for field in given))
    shape = maps[0].shape
    lat = np.asarray(lat, float)
    _check_axes(shape, lat)
    if min(dlon, days) <= 0 or (rounds is not None and rounds < 1):
        raise InputError("dlon, days and rounds must be above 0.")
    land = np.isnan(maps[0].reshape(-1, *shape[-2:]))
    if land.all():
        return np.full(shape, np.nan)

    # The kernel takes (map, cell) fields: the amount in each cell, and rates in km and per step.
    mesh = Mesh(~land[0], dlon, np.diff(lat).mean(), lat, wrap)
    seconds = 86400 * days
    scales = (mesh.area, seconds / 1e6, seconds / 1e3, seconds / 1e3, days / 30)
    fields = [mesh.pack(field.reshape(land.shape)) * scale for field, scale in zip(maps, scales, strict=True)]
    amount, diffusion = fields[:2]
    if (land != land[0]).any() or not np.isfinite(fields).all() or diffusion.min() < 0:
        raise InputError(
            "Land (NaN density) must be the same in every map. At sea, rates must be finite, and D at least 0."
        )

    needed = np.full(len(land), rounds) if rounds else _rounds_for_positivity(mesh, fields[1:])
    if needed.max() > MOST_ROUNDS:
        raise InputError(f"This step needs {needed.max():.0f} rounds. Check the units of the rates.")

    # Maps that need the same number of rounds are stepped together.
    result = np.empty_like(amount)
    for count in np.unique(needed):
        group = needed == count
        blocks = _gufunc()(*(to_blocks(field[group]) for field in fields), *mesh.x, *mesh.y, int(count))
        result[group] = from_blocks(blocks, group.sum())
    return mesh.unpack(result / mesh.area).reshape(shape)
