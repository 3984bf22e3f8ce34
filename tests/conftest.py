import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from parfile_run.build import write_run
from support import RunFolder

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """Give each worker of pytest-xdist cores of its own. Otherwise their threads waste time waiting for each other."""
    worker = getattr(config, "workerinput", None)
    if worker and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        number = int(worker["workerid"].removeprefix("gw")) % worker["workercount"]
        os.sched_setaffinity(0, cores[number :: worker["workercount"]] or cores)


@pytest.fixture(scope="session")
def data():
    """The folder of third-party data and reference results."""
    default = Path(__file__).parents[2] / "shared/data"
    folder = Path(os.environ.get("SEAPODYM_REFERENCE_DATA", default)).resolve()
    if not (folder / "reference").is_dir():
        reason = "no reference data: set SEAPODYM_REFERENCE_DATA to their folder"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def parfile(tmp_path_factory):
    """One year of the synthetic Pacific on 6-degree cells. Do not change it."""
    return write_run(tmp_path_factory.mktemp("demo"), cell_size=6, years=1)


@pytest.fixture
def folder(parfile, tmp_path):
    """A copy of that run directory, to change."""
    return RunFolder(shutil.copytree(parfile.parent, tmp_path / "run"))
