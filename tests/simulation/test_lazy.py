"""Dask's promises: lazy equals eager, nothing runs early, and a run can be split or streamed."""

import pickle
import tracemalloc

import cloudpickle
import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from support import UNFISHED, random_ocean, small, write_recipe

import seapodym_xr as sx
from seapodym_xr.formulations.seapodym2.formulation import Inputs
from seapodym_xr.io.stored.results import write_result
from seapodym_xr.io.stores import open_store

MAPS = ["density", "final_density", "larvae", "total_biomass", "cell_area"]


@pytest.fixture(scope="module")
def ocean():
    return random_ocean(np.arange(-10.0, 15, 5), np.arange(170.0, 200, 5), 26)


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipe")
    rows = [f"1 {2001 + i // 12} {i % 12 + 1} 15 S 2.5 182.5 10 {100 + i} 50" for i in range(26)]
    (folder / "catch.txt").write_text("\n".join(["1", "26", *rows]))
    gear = {"catchability": 0.01, "selectivity_shape": 20}
    fisheries = {"S1": {"selectivity": "saturating", "parameters": gear}}
    return write_recipe(folder, UNFISHED | {"fisheries": fisheries, "fishing.catch": ["catch.txt"]})


@pytest.fixture(scope="module")
def eager(ocean, recipe):
    return ocean.seapodym.simulate(recipe)


def assert_same(run, eager, names=(*MAPS, "predicted_catch")):
    for name in names:
        xr.testing.assert_identical(run[name].compute(), eager[name])


def refuse(*arguments, **options):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("chunks", [{"time": 1}, {"time": 7, "lat": 2, "layer": 1}, {"time": (3, 20, 3)}, {"lon": 4}])
def test_lazy_equals_eager_and_nothing_is_read_early(ocean, recipe, eager, chunks):
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    lazy = ocean.chunk(chunks).map(lambda field: field.copy(data=field.data.map_blocks(read, meta=field.data._meta)))
    with dask.config.set(scheduler=refuse):
        run = lazy.seapodym.simulate(recipe)
        derived = run.seapodym.biomass("adult"), run.seapodym.by_region({"north": (170, 200, 0, 10)})
        maps = lazy.seapodym.habitats(recipe), lazy.seapodym.movement(recipe), lazy.seapodym.diet(recipe)
    assert not reads and all(item.chunks for item in (*derived, *maps))
    assert run["density"].chunksizes["cohort"] == (8, 8, 3)
    assert_same(run.compute(), eager)
    for item, name in zip(maps, ("habitats", "movement", "diet"), strict=True):
        xr.testing.assert_identical(item.compute(), getattr(ocean.seapodym, name)(recipe))


def test_laws_are_not_traced_again_for_each_chunk(ocean, recipe, eager, monkeypatch):
    run = ocean.chunk(time=2).seapodym.simulate(recipe, start=eager["final_density"])
    made, stepper = [], Inputs.stepper
    monkeypatch.setattr(Inputs, "stepper", lambda *arguments: made.append(1) or stepper(*arguments))
    computed = run.compute()
    assert len(made) == 1
    xr.testing.assert_identical(cloudpickle.loads(cloudpickle.dumps(run)).compute(), computed)
    assert len(made) == 2


def test_the_first_months_do_not_wait_for_the_rest(ocean, recipe, eager):
    broken = ocean.assign(temperature=ocean["temperature"].where(ocean["time"].dt.year < 2003, 300)).chunk(time=12)
    run = broken.seapodym.simulate(recipe, start=eager["final_density"])
    assert run["total_biomass"][:24].sum().compute() > 0
    with pytest.raises(sx.InputError, match=r"temperature in layer 0: the value in 2003-01 .* is 300"):
        run.compute()


@pytest.mark.parametrize("split", [1, 11, 25])
@pytest.mark.filterwarnings("ignore:.*no data are in the cost")
def test_a_split_run_equals_an_unbroken_one(ocean, recipe, eager, split):
    start = eager["final_density"]
    whole = ocean.seapodym.simulate(recipe, start=start)
    first = ocean.isel(time=slice(split)).seapodym.simulate(recipe, start=start)
    second = ocean.isel(time=slice(split, None)).chunk(time=4).seapodym.simulate(recipe, start=first["final_density"])
    xr.testing.assert_identical(xr.concat([first["density"], second["density"].compute()], "time"), whole["density"])


def test_a_recipe_restarts_from_a_saved_run(tmp_path):
    whole = small(tmp_path, UNFISHED | {"forcing.built_in.years": 2})
    periods = {"run.last": "2001-07"}, {"run.first": "2001-08", "run.start": "first.nc"}
    start = whole.spin_up()
    first = small(tmp_path, UNFISHED | {"forcing.built_in.years": 2} | periods[0]).with_start(start).simulate()
    write_result(first, tmp_path / "first.nc", False)
    second = small(tmp_path, UNFISHED | {"forcing.built_in.years": 2} | periods[1]).simulate()
    xr.testing.assert_identical(second["final_density"], whole.simulate()["final_density"])


@pytest.mark.parametrize("place", ["{}/ocean.zarr", "{}/ocean.nc", "memory://{}/ocean.zarr", "memory://{}/ocean.nc"])
def test_runs_stream_from_and_to_files_and_urls(ocean, recipe, eager, tmp_path, place):
    source = place.format(tmp_path)
    write_result(ocean.chunk(time=5), source, False)
    run = sx.open_forcing(source).seapodym.simulate(recipe)
    target = source.replace("ocean", "run")
    for overwrite in (False, True):
        write_result(run, target, overwrite)
    with pytest.raises(sx.OutputError, match="already exists"):
        write_result(run, target, False)
    for name in MAPS:
        np.testing.assert_array_equal(open_store(target)[name], eager[name])


def test_a_lazy_run_is_the_same_in_worker_processes(ocean, recipe, eager):
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"):
        assert_same(ocean.chunk(time=9).seapodym.simulate(recipe).compute(), eager)
        assert_same(ocean.chunk(time=9).persist().seapodym.simulate(recipe).compute(), eager)


def test_a_streamed_run_keeps_neither_its_forcing_nor_its_past(recipe, tmp_path):
    def peak(years):
        long = random_ocean(np.arange(-10.0, 15), np.arange(170.0, 200), 12 * years)
        write_result(long.chunk(time=12), tmp_path / f"{years}.zarr", False)
        start = xr.DataArray(np.ones(19), dims="cohort") * long["mask"]
        run = sx.open_forcing(tmp_path / f"{years}.zarr").seapodym.simulate(recipe, start=start)
        tracemalloc.start()
        with dask.config.set(scheduler="synchronous"):
            write_result(run, tmp_path / "run.zarr", True)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)  # compiles
    assert peak(20) < 1.5 * peak(2)


def test_experiments_survive_pickling_with_their_own_laws(tmp_path):
    experiment = small(tmp_path).with_law(
        "oxygen_index", lambda oxygen, half: oxygen / (half + oxygen), half=sx.Parameter(2)
    )
    assert pickle.loads(pickle.dumps(experiment)).cost() == experiment.cost()
