import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import seapodym_xr

SCRIPT = """
import numpy as np
from seapodym_xr.numerics.transport import stability
print(stability.negative_share(np.ones((1, 8, 8)), 8)[0], len(stability._negative_shares.stats.cache_hits))
"""


def start(home, cache, script=SCRIPT, **variables):
    environment = os.environ | {"SEAPODYM_CACHE_DIR": str(cache), **variables}
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", script], cwd=home, env=environment, stdout=pipe, stderr=pipe, text=True
    )


def finish(process):
    printed, messages = process.communicate()
    assert process.returncode == 0, messages
    assert ("Compiling kernels" in messages) == (printed.split()[-1] == "0")
    return printed.split()


def run(home, cache):
    return finish(start(home, cache))


def test_cache_is_reused_until_a_called_function_in_another_file_changes(tmp_path):
    package = shutil.copytree(Path(seapodym_xr.__file__).parent, tmp_path / "seapodym_xr")
    assert run(tmp_path, tmp_path / "cache") == ["0.0", "0"]
    assert run(tmp_path, tmp_path / "cache") == ["0.0", "1"]
    lanes = package / "numerics/runtime/lanes.py"
    lanes.write_text(lanes.read_text().replace('_define(operator.sub, "subtract")', '_define(operator.sub, "add")'))
    assert run(tmp_path, tmp_path / "cache") == ["0.5", "0"]


def test_kernels_run_without_a_writable_cache(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path, tmp_path / "file/cache") == ["0.0", "0"]


def test_processes_that_start_together_compile_once_and_a_damaged_cache_heals(tmp_path):
    together = [start(tmp_path, tmp_path / "cache") for _ in range(3)]
    assert sorted(finish(process)[1] for process in together) == ["0", "1", "1"]
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:50])
    assert run(tmp_path, tmp_path / "cache") == ["0.0", "0"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="AVX2 is an x86 instruction set")
def test_kernels_limited_to_avx2_give_the_same_and_keep_every_digit_when_cached(parfile, tmp_path):
    script = f"import seapodym_xr as sx; c, g = sx.open_experiment(r'{parfile}').cost_and_gradient()"
    script += "; print(c, *g.values(), {})"
    target = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    new, cached = (finish(start(tmp_path, tmp_path / "cache", script.format(run), **target))[:-1] for run in (0, 1))
    cost, gradient = seapodym_xr.open_experiment(parfile).cost_and_gradient()
    assert list(map(float, new)) == pytest.approx([cost, *gradient.values()], rel=1e-9)
    assert cached == new
