import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def pacific(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pacific")
    subprocess.run([sys.executable, data.parent / "tools/make_pacific_case.py", folder], check=True)
    return folder
