"""Peak memory of a streamed run, for forcing of several lengths.

    python benchmarks/stream_memory.py [--years 10 100] [--output run.zarr]

The forcing is the built-in ocean, repeated, in a Zarr store. Each run is a fresh ``seapodym-xr simulate``.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

WRITE_FORCING = """
import sys, numpy as np, xarray as xr, seapodym_xr as sx
ocean, steps = sx.open_forcing("skipjack").chunk(time=12), 12 * int(sys.argv[1])
long = ocean.isel(time=np.arange(steps) % ocean.sizes["time"]).chunk(time=12)
long["time"] = xr.date_range("2001", periods=steps, freq="MS", calendar="360_day")
long.to_zarr("ocean.zarr", zarr_format=2)
"""


def peak_of(years: int, output: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "seapodym_xr"]
        subprocess.run([sys.executable, "-c", WRITE_FORCING, str(years)], cwd=folder, check=True)
        subprocess.run([*command, "init", "skipjack"], cwd=folder, check=True, capture_output=True)
        recipe = Path(folder, "skipjack.toml")
        recipe.write_text(
            recipe.read_text().replace("[forcing]", '[forcing]\nsource = "ocean.zarr"\nsteps_per_chunk = 12')
        )
        began = time.perf_counter()
        process = subprocess.Popen([*command, "simulate", recipe, "-o", output], cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("The run failed.")
        return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--years", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--output", default="run.zarr")
    args = parser.parse_args()
    peak_of(2, args.output)  # compiles
    for years in args.years:
        print("{} years: {:.1f} s, peak {:.0f} MB".format(years, *peak_of(years, args.output)))


if __name__ == "__main__":
    main()
