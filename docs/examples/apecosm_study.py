"""The study of Dueri et al. (2012) as a twin, on the synthetic Indian Ocean: 5-degree cells, monthly steps, six years.

python apecosm_study.py
"""

import tempfile
from pathlib import Path

import pandas as pd

import seapodym_xr as sx

RECIPE = Path(__file__).parents[2] / "recipes/apecosm.toml"
NOT_IN_THE_PAPER = (
    "vertical_scale",
    "turning_time",
    "physical_diffusivity",
    "maldives_reach",
    "recruitment_saturation",
    "starvation_mortality",
)


def coarse_experiment(years=6):
    text = RECIPE.read_text("utf-8").replace("cell_size = 2.5", "cell_size = 5").replace('"10 day"', '"30 day"')
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "coarse.toml").write_text(text.replace("years = 6", f"years = {years}"), "utf-8")
        return sx.open_experiment(Path(folder, "coarse.toml"))


def main():
    experiment = coarse_experiment()
    modes = experiment.identifiability(twin=True)
    print(modes.attrs["message"], modes[["to_fix", "condition_after", "gain"]].to_dataframe()[:4], sep="\n")
    print(modes["eigenvalue"][:3].values, modes["eigenvector"][:3].T.to_pandas().round(2), sep="\n")

    kept = [name for name in modes["parameter"].values if not name.startswith("depth_steepness")]
    twin = experiment.with_parameters(free=kept).twin(priors=False)
    print(twin.attrs["message"], f"It took {twin.sizes['iteration'] - 1} iterations.")

    others = [name for name in experiment.parameters if "/" not in name and name not in (*kept, *NOT_IN_THE_PAPER)]
    shares = experiment.with_parameters(free=others).sensitivity(method="periods", periods=3)
    table = pd.DataFrame({name: shares[name].to_series() for name in ("mean_share", "share_spread")})
    print(table.sort_values("mean_share", ascending=False)[:12].round(3))


if __name__ == "__main__":
    main()
