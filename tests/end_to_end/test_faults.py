"""Full disks, kills, threads and read-only installs."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest
import xarray as xr
from support import run_now, small

import seapodym_xr as sx
from seapodym_xr.io.files.atomic import atomic_path
from seapodym_xr.io.stored.results import write_result
from seapodym_xr.numerics.runtime import threads
from seapodym_xr.numerics.runtime.call_tables import Call

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="they limit files and send signals as Linux does")

# The fault strikes once some bytes of a draft are on the disk.
PROGRAM = """
import os, resource, signal, sys
from seapodym_xr.cli.main import program
fault = sys.argv.pop(1)
if fault != "none":
    strike = lambda *_: fault == "full disk" or os.kill(os.getpid(), getattr(signal, fault))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fault == "SIGKILL" else strike)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    resource.setrlimit(resource.RLIMIT_CORE, [0, 0])
    resource.setrlimit(resource.RLIMIT_FSIZE, [10_000] * 2)
program()
"""
WRITES = {
    "netcdf": ["simulate", "parfile.xml", "-o", "run.nc", "--overwrite"],
    "zarr": ["simulate", "parfile.xml", "-o", "run.zarr", "--overwrite"],
    "old files": ["-s", "parfile.xml"],
}


def run(folder, fault, arguments):
    command = [sys.executable, "-c", PROGRAM, fault, *arguments]
    return subprocess.run(command, cwd=folder.path, capture_output=True, text=True)


def contents(folder):
    """The files that a user sees, and the names of the hidden ones."""
    files = {str(path.relative_to(folder.path)): path.read_bytes() for path in folder.path.rglob("*") if path.is_file()}
    drafts = [name for name in files if ".partial" in name]
    return {name: raw for name, raw in files.items() if name not in drafts and name != "parfile.xml"}, drafts


@pytest.mark.parametrize(
    ("write", "faults"),
    [
        ("netcdf", ["full disk", "SIGINT", "SIGTERM", "SIGKILL"]),
        ("zarr", ["full disk", "SIGINT", "SIGKILL"]),
        ("old files", ["full disk", "SIGINT", "SIGKILL"]),
    ],
)
def test_a_fault_during_a_write_leaves_the_earlier_result_whole(folder, write, faults):
    assert run(folder, "none", WRITES[write]).returncode == 0
    before, _ = contents(folder.set(MSS_species=1.1))
    for fault in faults:
        done = run(folder, fault, WRITES[write])
        after, drafts = contents(folder)
        assert done.returncode and after == before and "Traceback" not in done.stderr, fault
        if fault == "SIGKILL":
            assert done.returncode == -signal.SIGXFSZ and drafts
        else:
            assert not drafts, fault
        assert fault != "full disk" or "could not be written" in done.stderr


LATE_WRITER = """
import threading
from seapodym_xr.io.files.atomic import atomic_path
def write_late():
    threading.main_thread().join()
    (draft / "chunks").mkdir(parents=True)
    print("written")
with atomic_path("run.zarr", False) as draft:
    draft.mkdir()
    threading.Thread(target=write_late).start()
    raise SystemExit
"""


def test_a_thread_that_outlives_a_failed_write_leaves_no_draft(tmp_path):
    assert subprocess.check_output([sys.executable, "-c", LATE_WRITER], cwd=tmp_path).strip() == b"written"
    assert not list(tmp_path.iterdir())


def test_a_result_that_appears_during_a_write_is_not_overwritten(tmp_path):
    with pytest.raises(sx.OutputError, match="already exists"), atomic_path(tmp_path / "a", overwrite=False) as draft:
        draft.write_text("ours")
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_result_can_be_opened_again_while_it_is_held_open(parfile, tmp_path):
    run = sx.open_experiment(parfile).simulate(outputs=["total_biomass"])
    write_result(run, tmp_path / "run.nc", False)
    script = "import xarray as xr; held = xr.open_dataset('run.nc'); [xr.load_dataset('run.nc') for _ in range(4)]"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "run.nc"), run)


def test_an_interrupt_anywhere_in_the_sharing_of_work_leaves_the_experiment_usable(parfile):
    experiment, lines = sx.open_experiment(parfile, threads=3), 0
    cost = experiment.cost()

    def interrupt(frame, event, argument):
        nonlocal lines
        if frame.f_code.co_filename == threads.__file__:
            if (lines := lines - 1) == 0:
                raise KeyboardInterrupt
            return interrupt

    for place in range(1, 120, 2):
        lines = place
        with pytest.raises(KeyboardInterrupt):
            sys.settrace(interrupt)
            experiment.cost()
        assert experiment.cost() == cost


def test_a_kernel_that_fails_is_an_error():
    @numba.njit
    def fail(size):
        raise ValueError

    with pytest.raises(RuntimeError, match="kernel"):
        run_now([Call(fail, (1,))])


def test_threads_that_share_experiments_get_what_they_would_alone(parfile, tmp_path):
    experiments = sx.open_experiment(parfile), small(tmp_path)

    def work(number):
        experiment = experiments[number % 2] if number < 6 else sx.open_experiment(parfile)
        values = {"sustainable_speed": 0.6 + 0.05 * number}
        return experiment.cost_and_gradient(values), experiment.simulate(values, outputs=["total_biomass"])

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(8)))
    for number, (slopes, simulated) in enumerate(together):
        alone = work(number)
        assert slopes == alone[0]
        xr.testing.assert_identical(simulated, alone[1])


def test_threads_store_and_open_fits_at_once(tmp_path):
    fit = sx.open_fit(next((Path(__file__).parents[1] / "stored").glob("fit*.nc")))

    def work(number):
        fit.save(tmp_path / f"{number}.nc")
        return sx.open_fit(tmp_path / f"{number}.nc").cost

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(24))) == {fit.cost}


def test_nothing_is_written_into_the_installed_package(folder, tmp_path):
    package = shutil.copytree(
        Path(sx.__file__).parent, tmp_path / "site/seapodym_xr", ignore=shutil.ignore_patterns("__pycache__")
    )
    before = sorted(package.rglob("*"))
    for path in [package, *before]:
        path.chmod(0o555)
    environment = os.environ | {"PYTHONPATH": str(package.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    script = "import seapodym_xr as sx; print(sx.__file__, sx.open_experiment('parfile.xml').cost())"
    done = subprocess.run([sys.executable, "-c", script], cwd=folder.path, env=environment, capture_output=True)
    for path in [package, *before]:
        path.chmod(0o755)
    assert done.stdout.decode().split() == [str(package / "__init__.py"), str(folder.open().cost())], done.stderr
    assert sorted(package.rglob("*")) == before
