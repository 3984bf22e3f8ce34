"""Fit skipjack to January to August 2000, and test it on September to December. It takes about a minute.

SEAPODYM_REFERENCE_DATA=/path/to/data python fit_skipjack_2000.py
"""

from pathlib import Path

import seapodym_xr as sx

FITTED = "2000-01", "2000-08"


def skill(max_evaluations=130):
    experiment = sx.open_experiment(Path(__file__).with_name("skipjack-2000.toml"))
    fits = experiment.with_period(*FITTED).refit(spin_ups=2, max_evaluations=max_evaluations)
    print(fits["value"].to_pandas().T, fits.attrs["message"], sep="\n")
    fitted = experiment.with_start(fits["start_density"]).with_parameters(fits["value"][-1].to_series())
    return fitted.fit_statistics(fitted=FITTED)[
        ["mean_spatial_correlation", "mean_effort_correlation", "mean_cpue_correlation"]
    ]


if __name__ == "__main__":
    print(skill().to_dataframe().round(3).to_string())
