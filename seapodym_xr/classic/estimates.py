"""The tables about parameters: the path of a fit, the Hessian, and a projection of the cost.

Derivatives are per unit of x, where value = min + (max - min) (1 + sin(pi x/2))/2.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.classic.study import Study, line
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.parameters import ParameterSet

_SPECIES_ORDER = """
    Mp_mean_max Mp_mean_exp Ms_mean_max Ms_mean_slope Ms_mean_half M_mean_range a_sst_spawning b_sst_spawning
    a_sst_larvae b_sst_larvae alpha_spawning alpha_hsp_prey alpha_hsp_predator beta_hsp_predator a_sst_habitat
    b_sst_habitat T_age_size_slope thermal_func a_oxy_habitat b_oxy_habitat eF_habitat hp_cannibalism sigma_species
    MSS_species MSS_size_slope c_diff_fish nb_recruitment a_adults_spawning spawning_season_peak spawning_season_start
"""
# A fishery's parameter: its block, within which they go fishery by fishery, and its label.
_PER_FISHERY = {
    "catchability": (0, "q"),
    "selectivity_shape": (1, "s sp fishery"),
    "selectivity_length": (1, "length threshold"),
    "selectivity_asymptote": (1, "right asymptote"),
    "catch_dispersion": (2, "likelihood parameter"),
    "zero_catch_probability": (2, "probability of zero"),
}


def old_labels(parameters: ParameterSet, free: bool = True) -> dict[str, str]:
    """The free parameters, or the fixed ones that have a tag, in the C++ program's order and with its names."""
    order = _SPECIES_ORDER.split()
    fisheries = [name.partition("/")[2] for name in parameters if name.startswith("catchability/")]
    found = []
    for position, (name, parameter) in enumerate(parameters.items()):
        kind, _, member = name.partition("/")
        top = parameter.tag.partition("/")[0]
        if kind in _PER_FISHERY:
            block, label = _PER_FISHERY[kind]
            index = fisheries.index(member)
            place = len(order) + 1 + block, index, list(_PER_FISHERY).index(kind)
            label = f"{label}(0,{index})"
        else:
            place = order.index(top) if top in order else len(order), position, 0
            label = f"{(parameter.tag or name).replace('_', ' ').replace('/', ' ')}(0)"
        if parameter.free == free and (free or top in order or kind in _PER_FISHERY):
            found.append((place, name, label))
    return {name: label for _, name, label in sorted(found)}


def _sine(parameters: ParameterSet, names: Sequence[str], values: Array) -> tuple[Array, Array]:
    """The first and second derivatives of the values with respect to x."""
    lower, upper = (np.array([getattr(parameters[name], key) for name in names]) for key in ("lower", "upper"))
    slope = np.pi / 2 * np.sqrt(((values - lower) * (upper - values)).clip(0))
    return slope, np.pi**2 / 4 * ((lower + upper) / 2 - values)


def statistics(study: Study, history: pd.DataFrame, gradients: Sequence[Mapping[str, float]]) -> Iterator[str]:
    """``gradients`` are in natural units, one for each row of the history."""
    parameters = study.experiment.parameters
    grid = study.grid
    free = old_labels(parameters)
    fixed = old_labels(parameters, free=False)
    first, last = study.timeline.middles[[0, -1]] / 12
    yield (
        f"Simulation: domain {grid.south:g}, {grid.north:g}, {grid.west:g}, {grid.east:g}; spinup not included, "
        f"skipped after spinup or initial conditions: {study.experiment.simulation.skipped_steps}; "
        f"time period with likelihood optimization: {first:g}-{last:g}"
    )
    yield line(["Name", *fixed.values()]).rstrip()
    yield line(["Value", *(float(parameters[name].value) for name in fixed)]).rstrip()
    types = (study.parfile and study.parfile.find(f"likelihood_types/{study.species}")) or ""
    yield line(["Iteration", "$N_{FE}$", "time", f"L (types {types})", "$G_{max}$", "||G||", *free.values()]).rstrip()
    for key in ("lower", "upper"):
        yield line(["", *[0] * 6, *(float(getattr(parameters[name], key)) for name in free)]).rstrip()
    for index, ((_, row), gradient) in enumerate(zip(history.iterrows(), gradients, strict=True)):
        values = row[list(free)].to_numpy(float)
        slopes = _sine(parameters, list(free), values)[0] * [gradient[name] for name in free]
        progress = (
            int(row["evaluations"]) - 1,
            row["seconds"] / 60,
            row["cost"],
            abs(slopes).max(),
            np.linalg.norm(slopes),
        )
        yield line([index, *progress, *values]).rstrip()


def _eigenvalues(matrix: Array) -> list[float]:
    """Unsorted, in the order in which shifted QR steps split them off, as the C++ program lists them."""
    from scipy.linalg import hessenberg  # slow to import

    left = hessenberg(matrix[::-1, ::-1])
    found = []
    while (size := len(left)) > 1:
        for _ in range(100):
            if abs(left[-1, -2]) <= 1e-15 * (abs(left[-1, -1]) + abs(left[-2, -2])):
                break
            pair = np.linalg.eigvalsh(left[-2:, -2:])
            shift = pair[abs(pair - left[-1, -1]).argmin()] * np.eye(size)
            rotation, triangle = np.linalg.qr(left - shift)
            left = triangle @ rotation + shift
        found.append(float(left[-1, -1]))
        left = left[:-1, :-1]
    return [*found, float(left[0, 0])]


def hessian_table(parameters: ParameterSet, found: xr.Dataset) -> Iterator[str]:
    """The estimates and gradient; the determinant and eigenvalues; the Hessian; and its inverse."""
    labels = old_labels(parameters)
    found = found.sel(parameter=list(labels), other_parameter=list(labels))
    values = found["value"].to_numpy()
    gradient = found["gradient"].to_numpy()
    slope, bend = _sine(parameters, list(labels), values)
    hessian = found["hessian"].to_numpy() * np.outer(slope, slope) + np.diag(gradient * bend)
    yield from (str(len(labels)), "Parameter\tEst. value\tGradient")
    yield from (line(row).rstrip() for row in zip(labels.values(), values, gradient * slope, strict=True))
    with np.errstate(over="ignore"):
        determinant = np.linalg.det(hessian)
    yield from ("", f"{determinant:g}", " " + line(_eigenvalues(hessian), " ").rstrip(), "")
    is_singular = np.linalg.slogdet(hessian).sign == 0
    for matrix in (hessian, np.full_like(hessian, np.nan) if is_singular else np.linalg.inv(hessian)):
        yield from (*(line(row, " ") for row in matrix), "")


def projection_axes(parfile: Parfile, parameters: ParameterSet) -> dict[str, list[float]]:
    """The two parameters of <hyperspace_projection>, each with evenly spaced values strictly within its bounds."""
    axes = {}
    if "hyperspace_projection" not in parfile.tags:
        parfile.fail("hyperspace_projection", 'this is missing. Add it, with <var1 name="..." nsteps="5"/> and <var2>.')
    parfile.integer("hyperspace_projection/variables@nb", 2, 2, default=2)
    for place in ("hyperspace_projection/var1", "hyperspace_projection/var2"):
        tag = parfile.text(f"{place}@name")
        steps = parfile.integer(f"{place}@nsteps", 1, 1000)
        if tag in axes or tag not in parameters or not np.isfinite(parameters[tag].upper - parameters[tag].lower):
            parfile.fail(f"{place}@name", f"{tag!r} must be a parameter that has a min and a max, and be named once.")
        axes[tag] = np.linspace(parameters[tag].lower, parameters[tag].upper, steps + 2)[1:-1].tolist()
    return axes


def projection_table(axes: Mapping[str, Sequence[float]], cost: Array) -> Iterator[str]:
    yield line(axes, " ")
    yield line(cost.shape, " ").rstrip()
    yield from (line(row, " ") for row in (*axes.values(), *cost))
