"""Analyses on a scheduler and workers in processes of their own, and what survives their death."""

import importlib
import json
import shutil
import subprocess
import sys
import threading
import time

import psutil
import pytest
import xarray as xr
from distributed import Client
from support import small, write_recipe

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.cluster import Cluster, connection
from seapodym_xr.io.stored.fingerprint import fingerprint

pytestmark = pytest.mark.filterwarnings("ignore:.*(not a minimum|not positive definite)")

QUIET = {"progress": False}
HOME = "127.0.0.1"
LAW = """
import numpy as np
def soft(x): return np.tanh(x) * {}
def oxygen_index(oxygen, half): return soft(oxygen / half)
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its address. It has two workers, whose nannies restart them."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = [
        "--scheduler-file",
        "scheduler.json",
        "--host",
        HOME,
        "--no-dashboard",
        "--dashboard-address",
        f"{HOME}:0",
    ]
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *own, *shared], cwd=folder, stderr=subprocess.DEVNULL)
        for own in (["scheduler", "--port", "0"], ["worker", "--nworkers", "2", "--nthreads", "1"])
    ]
    try:
        with Client(scheduler_file=folder / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads((folder / "scheduler.json").read_text())["address"]
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


def own_law(folder, monkeypatch, factor):
    """From a module that only this process can import."""
    name = f"own_laws_{factor}"
    (folder / f"{name}.py").write_text(LAW.format(factor / 10))
    monkeypatch.syspath_prepend(folder)
    return importlib.import_module(name).oxygen_index


def test_results_are_the_same_everywhere_with_own_laws_and_without_the_files(folder, scheduler, monkeypatch, tmp_path):
    law, half = own_law(tmp_path, monkeypatch, 9), sx.Parameter(3, 1, 5, free=True)
    experiments = [
        one.with_law("oxygen_index", law, half=half).with_parameters(free=["half", "MSS_species"])
        for one in (folder.open(threads=1), small(tmp_path, threads=2))
    ]

    def results():
        return [
            result
            for one in experiments
            for result in (one.hessian(**QUIET), one.twin(noise=True, replicates=2, max_evaluations=4, **QUIET))
        ]

    alone = results()
    shutil.rmtree(folder.path)
    threads = {
        "processes": False,
        "protocol": "tcp",
        "threads_per_worker": 2,
        "host": HOME,
        "dashboard_address": f"{HOME}:0",
    }
    for options in (threads, {"address": scheduler}):
        with Client(**options) as client:
            for found, expected in zip(results(), alone, strict=True):
                xr.testing.assert_identical(found, expected)
            assert min(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
            assert not any(client.run(lambda dask_worker: any("seapodym" in n for n in dask_worker.plugins)).values())


def pieces(path):
    return path.read_text().count('"result"') if path.exists() else 0


def test_scoring_is_the_same_on_threads_on_processes_and_when_a_worker_is_lost(tmp_path, scheduler):
    free = ["sustainable_speed", "oxygen_threshold", "catchability/WPSASS", "catch_dispersion/EPSASS"]
    experiment = small(tmp_path, threads=2).with_parameters({"sustainable_speed": 0.9, free[1]: 3.4}, free=free)
    path, when = tmp_path / "checkpoint", []
    expected = experiment.fit(method="scoring", **QUIET)
    assert expected.converged and experiment.fit(max_evaluations=1, **QUIET).attrs["method"] == "gradient"
    with Client(scheduler) as client:
        client.wait_for_workers(2, timeout=120)
        victim = psutil.Process(min(client.run(lambda: psutil.Process().pid).values()))

        def kill():
            wait_for(lambda: pieces(path) >= 5)
            victim.kill()
            when.append(pieces(path))

        killer = threading.Thread(target=kill)
        killer.start()
        found = experiment.fit(checkpoint=path, **QUIET)
        killer.join()
    assert found.attrs == expected.attrs and when[0] < pieces(path)
    assert found.history.drop(columns="seconds").equals(expected.history.drop(columns="seconds"))


def test_killing_a_worker_changes_nothing(tmp_path, scheduler):
    experiment, path = small(tmp_path, {"forcing.built_in.years": 3}), tmp_path / "checkpoint"
    expected, when = experiment.hessian(**QUIET), []
    with Client(scheduler) as client:
        client.wait_for_workers(2, timeout=120)
        victim = psutil.Process(min(client.run(lambda: psutil.Process().pid).values()))

        def kill():
            wait_for(lambda: pieces(path) >= 3)
            victim.kill()
            when.append(pieces(path))

        killer = threading.Thread(target=kill)
        killer.start()
        xr.testing.assert_identical(experiment.hessian(checkpoint=path, **QUIET), expected)
        killer.join()
    assert when[0] < 20


@pytest.mark.parametrize("kind", ["fit", "likelihood-projection"])
def test_killing_the_client_loses_only_the_work_in_flight(kind, tmp_path, scheduler):
    own = ["--max-evaluations", "60"] if kind == "fit" else ["--vary", "MSS_species=300", "--scheduler", scheduler]
    command = [sys.executable, "-m", "seapodym_xr", kind, write_recipe(tmp_path), *own]
    path, kept = tmp_path / "result.nc.checkpoint", tmp_path / "kept"
    with subprocess.Popen([*command, "-o", "result.nc"], cwd=tmp_path) as process:
        wait_for(lambda: pieces(path) >= 10)
        process.kill()
    assert not (tmp_path / "result.nc").exists()
    path.rename(kept)
    subprocess.run([*command, "-o", "result.nc", "--checkpoint", kept], cwd=tmp_path, check=True)
    experiment, found = small(tmp_path), xr.load_dataset(tmp_path / "result.nc")
    if kind == "fit":
        assert pieces(kept) <= 1 + 60  # the method, and the evaluations
        assert found["cost"][-1] == experiment.fit(max_evaluations=60, **QUIET).cost
    else:
        assert pieces(kept) == 301 and found["cost"][0] == experiment.cost({"MSS_species": 0})
        with Client(scheduler) as client:
            assert not client.run_on_scheduler(
                lambda dask_scheduler: [n for n in dask_scheduler.worker_plugins if "seapodym" in n]
            )


def test_a_cluster_that_it_starts_listens_on_loopback_only():
    def listening():
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        return {link.laddr for process in family for link in process.net_connections() if link.status == "LISTEN"}

    before = listening()
    with connection(None, 1):
        assert {address.ip for address in listening() - before} == {HOME}


def test_a_fingerprint_sees_every_change_of_input_and_nothing_else(folder, tmp_path, monkeypatch):
    def mark(experiment):
        return fingerprint(experiment._problem(None).contents())

    first = mark(folder.open())
    assert mark(folder.open(threads=1, memory="1GB")) == first
    laws = [own_law(tmp_path, monkeypatch, factor) for factor in (7, 8)]
    others = [mark(folder.open().with_law("oxygen_index", law, half=sx.Parameter(3))) for law in laws]
    others.append(mark(folder.open(quirks={"trim_stock_box": False})))
    others.append(mark(folder.change_field("sst.dym", lambda sst: sst + 1e-3).open()))
    others.append(mark(folder.edit(r"(\d)\s*$", r"\g<1>1", file="fisheries/catch.txt").open()))
    assert len({first, *others}) == 6


def test_a_fingerprint_sees_into_the_users_classes():
    class Settings:
        slope = 1

    def law(oxygen):
        return Settings.slope * oxygen

    before, Settings.slope = fingerprint(law), 2
    assert fingerprint(law) != before


def test_two_jobs_of_a_client_with_a_space_in_its_name_keep_their_models(scheduler):
    with Client(scheduler, name="my job") as client, Cluster(client, []), Cluster(client, []):
        names = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.worker_plugins))
        assert sum("my job" in name for name in names) == 2
