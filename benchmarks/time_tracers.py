"""Processor time and peak memory of a parfile's gradient, or of its fluxes, on one thread.

python benchmarks/time_tracers.py PARFILE [--fluxes] [--no-quirk NAME]

Run it twice: the first run may compile kernels.
"""

import argparse
import resource
import time
import warnings

import seapodym_xr as sx


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parfile")
    parser.add_argument("--fluxes", action="store_true")
    parser.add_argument("--no-quirk", action="append", default=[])
    parser.add_argument("--repeats", type=int, default=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", sx.SeapodymWarning)
    experiment = sx.open_experiment(options.parfile, quirks=dict.fromkeys(options.no_quirk, False), threads=1)
    print(f"Starting and opening: {time.process_time():.2f} s")
    work = experiment.fluxes if options.fluxes else experiment.cost_and_gradient
    for repeat in range(options.repeats):
        began = time.process_time()
        work()
        print(f"Call {repeat + 1}: {time.process_time() - began:.2f} s")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
