"""The posterior of a twin beside the Hessian's normal approximation, on eight months of the toy recipe.

python benchmarks/posterior_twin.py [--draws 500] [--chains 4] [--workers 2]

It fails unless R-hat is under 1.01, and each mean and deviation is within three sampling errors of the Hessian's.
"""

import argparse
import sys
import time
from contextlib import nullcontext

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.cluster import connection

FREE = {
    "sustainable_speed": (0.1, 2.5),
    "catchability/seine": (0.0005, 0.01),
    "selectivity_length/seine": (20, 70),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--chains", type=int, default=4)
    parser.add_argument("--workers", type=int, default=2, help="0 runs in this process")
    args = parser.parse_args()
    experiment = sx.open_experiment("toy", threads=1).with_period("2001-01", "2001-08")
    experiment = experiment.with_start(experiment.spin_up())  # the true one, which then costs nothing
    fit = experiment.with_parameters(free=FREE).fit(progress=False)
    errors = fit.hessian(progress=False)
    with connection(None, args.workers) if args.workers else nullcontext():
        began = time.perf_counter()
        found = fit.sample(draws=args.draws, chains=args.chains, warmup=100, hessian=errors)
        seconds = time.perf_counter() - began

    table = found["summary"].to_dataset().drop_vars(["initial", "chain"]).reset_coords(drop=True).to_dataframe()
    table["mean_score"] = (table["mean"] - table["value"]) / table["mcse_mean"]
    table["sd_score"] = (table["sd"] - table["standard_error"]) / table["mcse_sd"]
    print(fit.message, errors.attrs["message"])
    print(table.T.to_string(float_format="{:.6g}".format))
    print(found.attrs["message"])
    print(f"It took {seconds:.0f} s, with {found['sample_stats']['n_steps'].mean():.1f} gradients a draw.")
    agrees = (table[["mean_score", "sd_score"]].abs() < 3).all(axis=None)
    sys.exit(0 if agrees and (table["r_hat"] < 1.01).all() else 1)


if __name__ == "__main__":
    main()
