import os
import shutil
import subprocess
import sys
from pathlib import Path

import seapodym_xr

SCRIPT = """
import numpy as np
from seapodym_xr.numerics import stability
print(stability.negative_share(np.ones((1, 8, 8)), 8)[0], len(stability._signed_sums.stats.cache_hits))
"""


def run(home, cache):
    environment = os.environ | {"SEAPODYM_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=home, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_cache_is_reused_until_a_called_function_in_another_file_changes(tmp_path):
    package = shutil.copytree(Path(seapodym_xr.__file__).parent, tmp_path / "seapodym_xr")
    assert run(tmp_path, tmp_path / "cache") == ["0.0", "0"]
    assert run(tmp_path, tmp_path / "cache") == ["0.0", "1"]
    lanes = package / "numerics/lanes.py"
    lanes.write_text(lanes.read_text().replace('_define(operator.sub, "subtract")', '_define(operator.sub, "add")'))
    assert run(tmp_path, tmp_path / "cache") == ["0.5", "0"]


def test_kernels_run_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path, tmp_path / "file/cache") == ["0.0", "0"]
