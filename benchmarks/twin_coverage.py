"""How often 95% intervals cover the truth, in noisy twins of the skipjack recipe on a small synthetic ocean.

python benchmarks/twin_coverage.py [--replicates 100] [--workers 2] [--all]
"""

import argparse
import tempfile
import time
from pathlib import Path

import seapodym_xr as sx
from seapodym_xr.analysis.parallel.cluster import connection
from seapodym_xr.config.reading import locate

FREE = [
    *("spawning_optimal_temperature", "adult_temperature_tolerance", "oxygen_threshold", "sustainable_speed"),
    *("predation_decline", "catchability/WPSASS", "selectivity_length/WPSASS", "catchability/PLTRO"),
    *("catch_dispersion/EPSASS", "zero_catch_probability/EPSASS"),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--all", action="store_true", help="free all 21 parameters, and not ten of them")
    parser.add_argument("--recipe", default="skipjack", help="such as tests/stored/recipes-1/skipjack.toml")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        recipe, text = Path(folder, "small.toml"), locate(args.recipe).read_text("utf-8")
        recipe.write_text(text.replace("cell_size = 2", "cell_size = 6").replace("years = 4", "years = 2"), "utf-8")
        experiment = sx.open_experiment(recipe).with_parameters(free=None if args.all else FREE)
    with connection(None, args.workers):
        began = time.perf_counter()
        found = experiment.twin(noise=True, replicates=args.replicates, distance=0.02, progress=False)
    scores = (found["value"] - found["truth"]) / found["standard_error"]
    table = found.assign(mean_score=scores.mean("replicate"), spread_of_score=scores.std("replicate"))
    print(table[["coverage", "mean_score", "spread_of_score"]].reset_coords(drop=True).to_dataframe().round(2))
    print(found.attrs["message"], f"It took {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
