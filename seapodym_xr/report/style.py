"""What all the plots share: axes, labels, and colours that colour-blind readers can tell apart."""

import math
import re
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from seapodym_xr.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")

COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"  # Okabe and Ito's
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"
LAND = "#d9d4c7"
_STYLE: Any = {
    "axes.prop_cycle": plt.cycler(linestyle=["-", "--", ":", "-."]) * plt.cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "text.parse_math": False,  # a name from a user's file stays text
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def styled(plot: Callable[P, T]) -> Callable[P, T]:
    @wraps(plot)
    def in_style(*arguments: P.args, **options: P.kwargs) -> T:
        plt.draw_if_interactive()  # loads the backend, whose settings the context would undo, hiding a notebook's plots
        with plt.rc_context(_STYLE):
            return plot(*arguments, **options)

    return in_style


def axes(ax: Axes | None, width: float = 7, height: float = 4) -> Axes:
    return ax or plt.subplots(figsize=(width, height))[1]


def panels(count: int, columns: int = 3, height: float = 2.7) -> list[Axes]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(max(3.4 * columns, 5), height * rows))
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def label(field: xr.DataArray) -> str:
    name = str(field.name or field.attrs.get("long_name", "")).replace("_", " ")
    units = re.sub(r"(?<=[a-zL)])-?\d", lambda power: power[0].translate(_RAISED), str(field.attrs.get("units", "")))
    name = name[:1].upper() + name[1:]
    if units in ("", "1"):
        return name
    return f"{name} ({units.replace('degC', '°C')})"


def years(field: xr.DataArray | xr.Dataset) -> Any:
    """Decimal years, which need no calendar on an axis."""
    time = field["time"].dt
    return (time.year + (time.month - 1 + (time.day - 1) / time.days_in_month) / 12).to_numpy()


def require(result: Any, names: Iterable[str], source: str) -> None:
    if not isinstance(result, xr.Dataset) or any(name not in result for name in names):
        raise InputError(f"This plot needs {', '.join(names)}, from {source}.")


def round_number(value: float) -> float:
    return float(f"{value:.1g}") if np.isfinite(value) and value > 0 else 1.0
