import doctest

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from support import UNFISHED, random_ocean, small

import seapodym_xr as sx


def step(*fields, **options):
    lat = fields[0]["lat"].to_numpy()
    lon = fields[0]["lon"].to_numpy()
    return xr.apply_ufunc(
        sx.adi_step,
        *fields,
        input_core_dims=[["lat", "lon"]] * 5,
        output_core_dims=[["lat", "lon"]],
        kwargs={"lat": lat, "dlon": lon[1] - lon[0], **options},
        dask="parallelized",
        output_dtypes=[float],
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    experiment = small(tmp_path_factory.mktemp("recipe"), UNFISHED | {"run.rounds": 30})
    experiment = experiment.with_forcing(random_ocean(np.arange(30.0, 60, 4), np.arange(170.0, 200, 4), 12))
    start = experiment.spin_up()
    rates = ["diffusivity", "velocity_x", "velocity_y", "total_mortality"]
    first = experiment.simulate(outputs=["density", *rates]).isel(time=0, drop=True)
    return first["density"], [start, *(first[name] for name in rates)]


def test_it_is_the_step_that_the_model_takes(run):
    np.testing.assert_allclose(step(*run[1], rounds=30), run[0], rtol=1e-12)


def test_cohort_chunks_give_the_same_in_threads_and_worker_processes(run):
    expected = step(*run[1])
    lazy = step(*(field.chunk(cohort=5) for field in run[1]))
    assert lazy.chunks and expected.min() >= 0
    xr.testing.assert_identical(lazy.compute(), expected)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"):
        xr.testing.assert_identical(lazy.compute(), expected)


def test_a_spherical_harmonic_decays_at_its_exact_rate_at_second_order():
    """cos(lat) cos(lon) decays at 2 D/R^2."""
    errors = []
    for size in (20, 10):
        lat = np.arange(size / 2 - 90, 90, size)
        lon = np.arange(size / 2, 360, size)
        wave = np.outer(np.cos(np.radians(lat)), np.cos(np.radians(lon)))
        result = sx.adi_step(1 + wave, 2e6, 0, 0, 0.1, lat=lat, dlon=size, wrap=True)
        errors.append(abs(result - np.exp(-0.1) * (1 + wave * np.exp(-2 * 2e6 * 30 * 86400 / 6371e3**2))).max())
    assert errors[1] < 1e-3 and errors[0] / errors[1] > 3


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lat": [3, 2, 1]}, "ascending"), ({"diffusivity": np.nan}, "finite"), ({"velocity_x": 1e9}, "units")],
)
def test_mistakes(options, message):
    usual = {"diffusivity": 1, "velocity_x": 0, "velocity_y": 0, "mortality": 0, "lat": [1, 2, 3], "dlon": 1}
    with pytest.raises(sx.InputError, match=message):
        sx.adi_step(np.ones((3, 4)), **usual | options)


def test_the_example_in_its_docstring_holds():
    (example,) = doctest.DocTestFinder().find(sx.adi_step, globs={})
    results = doctest.DocTestRunner().run(example)
    assert results.attempted > 0
    assert results.failed == 0
