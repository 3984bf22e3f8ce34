"""One function gives the same values from NumPy, lazy xarray and a fused kernel, and its derivative is exact."""

import math
from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from seapodym_xr.errors import LawError
from seapodym_xr.formulations.seapodym4.formulation import LAWS
from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.expression import Varies
from seapodym_xr.numerics.compiler.formula import Formula
from seapodym_xr.numerics.compiler.functions import cap, where
from seapodym_xr.numerics.compiler.laws import Quantities, by_name
from seapodym_xr.numerics.compiler.program import Program
from seapodym_xr.numerics.compiler.symbolic import Symbolic, call
from seapodym_xr.numerics.runtime.lanes import from_blocks, to_blocks
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.transport.faces import FaceGradient
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.operator import Transport

COHORTS = 11
CELLS = 24
KINDS = {"field": Varies.FIELD, "cell": Varies.CELL, "cohort": Varies.COHORT, "number": Varies.NEVER}


def compiled(law, field, cell=0.0, cohort=None, number=0.0, weights=None):
    """The law's (cohort, cell) values and, given weights, the gradient of their weighted sum."""
    cohorts, cells = field.shape
    traced = law(**{name: Symbolic.input(name, varies) for name, varies in KINDS.items()})
    tape = Tape(weights is not None)
    state = Value(to_blocks(field), True)
    number = Value(number, True)
    values = {"number": number} | ({} if cohort is None else {"cohort": Value(cohort)})
    with Team(2) as team:
        run = Program({"y": traced}, cells, cohorts).start(tape, values, team, lambda step: {"cell": cell}, 1)
        (result,) = run(tape, 0, {"field": state})["y"]
        if weights is not None:
            result.adjoint.add(to_blocks(weights))
            tape.reverse()
    return from_blocks(result.data, cohorts), from_blocks(state.adjoint.array, cohorts), number.adjoint.array


def everything(field, cell, cohort, number):
    x = field * number + 0.1 * cell * cohort
    smooth = (np.exp, np.log, np.log1p, np.expm1, np.sqrt, np.sin, np.cos, np.tan, np.arcsin, np.arccos, np.arctan)
    smooth += (np.tanh, np.sinh, np.cosh, np.log10, np.log2, np.cbrt, np.square, np.reciprocal, np.radians, cap)
    total = sum((i + 1) * f(x) for i, f in enumerate((*smooth, special.expit, special.erf, special.gammaln)))
    total += x**cohort + cohort**x + x**x + x**-3 + cell**number + np.hypot(x, cell) + number / x + cohort / cell
    total += abs(x - 0.4) + np.maximum(x, cell) - np.minimum(0.5, x) + np.clip(x, 0.3, 0.5) + np.sign(x - 0.3) * x
    return total + np.where((x > 0.3) & ~(cell >= 0.5) | (cohort < 0.2), x * x, -x) + where(x != 0.5, x, 1)


def through_sums(field, cell, cohort, number):
    """Three phases, each of which needs the last one's sum over cohorts."""
    share = field * cohort**number / (field * cohort**number).sum("cohort")
    return np.exp(-share * (share * share + cell).sum("cohort") * number) * field


@pytest.mark.parametrize("law", [everything, through_sums])
def test_kernel_matches_xarray_and_its_derivative_matches_differences(law):
    rng = np.random.default_rng(0)
    field, weights = rng.uniform(0.1, 0.9, (2, COHORTS, CELLS))
    cell = rng.uniform(0.1, 0.9, CELLS)
    cohort = rng.uniform(0.1, 0.9, COHORTS)

    def plain(field, number):
        arrays = xr.DataArray(field, dims=("cohort", "cell")), xr.DataArray(cell, dims="cell")
        spread = xr.broadcast(*arrays, xr.DataArray(cohort, dims="cohort"))
        return law(*spread, number).to_numpy()

    values, by_field, by_number = compiled(law, field, cell, cohort, 0.8, weights)
    np.testing.assert_allclose(values, plain(field, 0.8), rtol=1e-13)
    h = 1e-7
    direction = rng.normal(size=field.shape)
    change = np.vdot(weights, plain(field + h * direction, 0.8) - plain(field - h * direction, 0.8)) / (2 * h)
    assert np.vdot(by_field, direction) == pytest.approx(change, rel=1e-6)
    assert by_number == pytest.approx(
        np.vdot(weights, plain(field, 0.8 + h) - plain(field, 0.8 - h)) / (2 * h), rel=1e-6
    )


def tangled(slopes, move, field, cell, number):
    """Operators that share arguments, take one twice, take what has no slope, and give results that go unused."""
    east, north = slopes(field)
    (moved,) = move(field, number, number, east, east, field)
    steep = slopes(moved * number)[1] > 0.013
    (again,) = move(moved, field, cell, slopes(cell * number)[0], north, 0.1)
    return where(steep, again, moved * field) + again.sum("cohort") * east


def test_derivative_through_operators_however_they_are_joined(monkeypatch):
    """Adjoints are not cleared before use, so here the work space starts as NaN."""
    monkeypatch.setattr(
        "seapodym_xr.numerics.runtime.operators.aligned_empty",
        lambda size, boundary: to_blocks(np.full((8, 2**14), np.nan)).ravel(),
    )
    rng = np.random.default_rng(0)
    mesh = Mesh(np.ones((4, 6), bool), 1.0, 1.0)
    operators = partial(call, FaceGradient(mesh)), partial(call, Transport(mesh, 4))
    field, weights, direction = rng.uniform(0.1, 0.9, (3, COHORTS, CELLS))
    cell = rng.uniform(0.1, 0.9, CELLS)

    def run(field, number, weights=None):
        return compiled(lambda cohort, **given: tangled(*operators, **given), field, cell, None, number, weights)

    _, by_field, by_number = run(field, 0.8, weights)
    for slope, (across, up) in (np.vdot(by_field, direction), (1e-6 * direction, 0)), (by_number, (0, 1e-6)):
        change = run(field + across, 0.8 + up)[0] - run(field - across, 0.8 - up)[0]
        assert slope == pytest.approx(np.vdot(weights, change) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("function", "points"),
    [
        (np.exp, np.concatenate([np.linspace(-708, 709, 4000), np.linspace(-1, 1, 4000)])),
        (np.log, np.concatenate([np.geomspace(5e-324, 1e308, 4000), np.linspace(0.5, 2, 4000)])),
    ],
)
def test_vector_exp_and_log_are_accurate_to_the_last_places(function, points):
    points = np.concatenate([points, [0, -1, np.inf, -np.inf, np.nan, 800, -800, 1]]).reshape(1, -1)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(
            compiled(lambda field, **_: function(field), points)[0], function(points), rtol=7e-16
        )


@pytest.mark.parametrize("law", [np.maximum, np.minimum])
def test_nan_is_not_hidden_by_a_limit(law):
    field = np.full((1, 8), np.nan)
    assert np.isnan(compiled(lambda field, cell, **_: law(field, 0.0), field)[0]).all()
    assert np.isnan(compiled(lambda field, cell, **_: law(cell, field), field)[0]).all()


def test_the_branch_not_taken_stays_out_of_the_derivative():
    field = np.array([[-1.0, 0, 0.5, 2, -3, 0, 4, 1]])
    gradient = compiled(lambda field, **_: where(field > 0, field * np.log(field), 0), field, weights=field * 0 + 1)[1]
    np.testing.assert_allclose(gradient, np.where(field > 0, np.log(np.maximum(field, 1e-9)) + 1, 0))


@given(st.floats(1e-8, 1e8))
def test_derivative_of_gammaln(x):
    tape = Tape(recording=True)
    value = Value(x, tracked=True)
    Formula([special.gammaln(Symbolic.input("x", Varies.NEVER)).node])(tape, {"x": value}, ()).adjoint.add(1)
    tape.reverse()
    assert value.adjoint.array == pytest.approx(special.digamma(x), rel=1e-13, abs=1e-14)


def test_the_models_laws_run_lazily_on_xarray():
    def forbidden(*args, **options):
        raise AssertionError("computed too early")

    rng = np.random.default_rng(0)
    by_day, by_night = (xr.DataArray(np.eye(3)[rows], dims=("forage", "layer")) for rows in ([0, 1], [0, 0]))
    fields = xr.Dataset(
        {
            "temperature": (("time", "layer", "lat"), rng.uniform(15, 30, (4, 3, 5))),
            "oxygen": (("layer", "lat"), rng.uniform(2, 5, (3, 5))),
            "forage_biomass": (("forage", "time", "lat"), rng.uniform(0, 1, (2, 4, 5))),
        }
    )
    numbers = {"oxygen_response": 0.01, "oxygen_threshold": 3, "temperature_tolerance": 3, "daylight": 0.6}
    numbers |= {"forage_preference": 1, "layer_exists": 1, "topography": 1, "sought_spawning_habitat": 0.5}
    numbers |= {"optimal_temperature": xr.DataArray([28, 22], dims="cohort"), "spawning_switch": 0.25}
    numbers |= {"migrates": xr.DataArray([False, True], dims="cohort"), "by_day": by_day, "by_night": by_night}
    with dask.config.set(scheduler=forbidden):
        lazy = Quantities(LAWS, {**fields.chunk(time=1), **numbers})["adult_habitat"]
    assert lazy.chunks and set(lazy.dims) == {"time", "cohort", "lat"}
    feeding = Quantities(LAWS, {**fields, **numbers})["feeding_habitat"]
    xr.testing.assert_allclose(lazy.isel(cohort=1).compute(), 0.125 + 0.75 * feeding.isel(cohort=1))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda x: math.exp(x), "np.exp, not math.exp"),
        (lambda x: x if x > 0 else 0, "np.where"),
        (lambda x: np.floor(x), "floor cannot be used"),
        (lambda x: x * np.arange(3), "plain numbers"),
        (lambda x: x.sum("depth"), "no axis 'depth'"),
        (lambda xx: xx, "Did you mean 'x'"),
        (lambda other: other, "circle: y -> other -> y"),
        (lambda x: None, "returns nothing"),
    ],
)
def test_mistakes_in_a_law_are_explained(law, message):
    def other(y):
        return y

    with pytest.raises(LawError, match=message):
        Quantities(by_name(other) | {"y": law}, {"x": Symbolic.input("x", Varies.FIELD)})["y"]


@pytest.mark.parametrize("exponent", [2.0, 3.0, -11.0, 10.0, 2.5])
def test_a_negative_base_has_the_powers_that_numpy_gives_it(exponent):
    field = np.linspace(-1.5, 1.4, CELLS)[None]
    with np.errstate(invalid="ignore"):
        expected = field**exponent + field**10
        slope = exponent * field ** (exponent - 1) + 10 * field**9
    values, by_field, _ = compiled(
        lambda field, number, **_: field**number + field**10, field, number=exponent, weights=np.ones_like(field)
    )
    np.testing.assert_allclose(values, expected, rtol=1e-13)
    np.testing.assert_allclose(by_field, slope, rtol=1e-12)


def test_a_branch_that_is_not_taken_leaves_the_gradient_whole_though_an_outer_loop_computes_it():
    def law(field, cell, cohort, number):
        by_cell = number * (cell - number) ** 0.3
        by_cohort = np.log(cohort - number) ** 2
        return np.where(cell > number, field * by_cell, field) + np.where(cohort > number, field * by_cohort, 0)

    field = np.ones((COHORTS, CELLS))
    cell = np.linspace(0, 1, CELLS)
    cohort = np.linspace(0, 1, COHORTS)
    above, below = (compiled(law, field, cell, cohort, 0.45 + h)[0].sum() for h in (1e-7, -1e-7))
    assert compiled(law, field, cell, cohort, 0.45, field)[2] == pytest.approx((above - below) / 2e-7, rel=1e-6)


def test_spare_lanes_stay_out_of_the_gradient():
    field = np.full((COHORTS, CELLS), 2.0)
    slope = compiled(lambda field, number, **_: (number * field) ** 0.7, field, number=0.5, weights=field / 2)[2]
    assert slope == pytest.approx(field.size * 0.7 * 2)
