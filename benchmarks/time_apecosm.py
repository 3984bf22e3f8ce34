"""Time and peak memory of APECOSM-E on the paper's grid, forward and with the gradient of the recipe's 19 parameters.

    python benchmarks/time_apecosm.py [--years 1] [--memory 4GB]

Kernels are compiled, and the spin-up and synthetic data are made, before anything is timed.
"""

import argparse
import resource
import sys
import tempfile
import timeit
from pathlib import Path

import seapodym_xr as sx
from seapodym_xr.config.reading import locate


def peak() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--years", type=int, default=1)
    parser.add_argument("--memory", default="4GB")
    args = parser.parse_args()
    text = locate("apecosm").read_text("utf-8").replace("cell_size = 2.5", "cell_size = 1")
    text = text.replace("format = 2", "format = 1")  # for a fixed start
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fine.toml").write_text(text.replace("years = 6", f"years = {args.years}"), "utf-8")
        experiment = sx.open_experiment(Path(folder, "fine.toml"), memory=args.memory)
    experiment.cost()
    times = []
    for label, work in (("Forward", experiment.cost), ("Gradient", experiment.cost_and_gradient)):
        times.append(min(timeit.repeat(work, number=1, repeat=3 if args.years == 1 else 1)))
        print(f"{label}: {times[-1]:.2f} s, peak {peak():.0f} MB", flush=True)
    print(f"The gradient costs {times[1] / times[0]:.1f} forward runs.")


if __name__ == "__main__":
    main()
