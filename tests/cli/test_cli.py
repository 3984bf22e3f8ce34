import re
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
from support import UNFISHED, write_recipe

import seapodym_xr as sx
from seapodym_xr.cli.main import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs the command in an empty folder. Returns the error message, or None, and what was printed."""
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["seapodym-xr", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or None, "".join(capsys.readouterr())

    return run


def test_simulate_writes_what_the_library_gives(command, parfile):
    error, printed = command("simulate", parfile, "-o", "new/run.nc", "--set", "MSS_species=1.2")
    assert error is None and "Total biomass" in printed
    written = xr.load_dataset("new/run.nc")
    xr.testing.assert_identical(written, sx.open_experiment(parfile).simulate({"MSS_species": 1.2}))
    assert written.attrs["Conventions"].startswith("CF-") and written["density"].attrs["units"] == "km-2"
    assert "already exists" in command("simulate", parfile, "-o", "new/run.nc")[0]
    assert command("simulate", parfile, "-o", "new/run.nc", "--overwrite", "--keep", "larvae")[0] is None
    assert "density" not in xr.load_dataset("new/run.nc")


def test_fit_writes_a_result_and_a_parfile_that_runs_from_anywhere(command, folder):
    error, printed = command(
        "fit", folder.parfile, "-o", "fit.nc", "-o", "fitted.xml", "--max-evaluations", 8, "--set", "Mp_mean_max=0.28"
    )
    assert error is None and "limit of 8 evaluations" in printed and "iteration 0" in printed
    fit, fitted = sx.open_fit("fit.nc"), sx.open_experiment("fitted.xml")
    assert fitted.cost() == fit.cost
    old, new = (
        re.findall(r"<!--.*?-->|<\w+", path.read_text(), re.DOTALL) for path in (folder.parfile, Path("fitted.xml"))
    )
    assert new == old
    again = "simulate", folder.parfile, "--from-fit", "fit.nc"
    assert f"Cost: {fit.cost:.12g}" in command(*again, "--set", "Mp_mean_max=0.28")[1]
    with pytest.raises(sx.SeapodymWarning, match=r"not taken over: predation_mortality = 0\.28"):
        command(*again)


def test_an_interrupted_fit_goes_on_from_its_own_output(command, folder):
    arguments = "fit", folder.parfile, "--max-evaluations", 2, "-o", "fit.nc"
    command(*arguments, "--checkpoint", "fit.nc.checkpoint")  # what Ctrl-C leaves
    first = sx.open_fit("fit.nc")
    assert Path("fit.nc.checkpoint").exists()
    assert command(*arguments, "--from-fit", "fit.nc", "--overwrite")[0] is None
    assert sx.open_fit("fit.nc").history["cost"].iloc[0] == pytest.approx(first.cost)


def test_check(command, folder):
    error, printed = command("check", folder.set(MSS_species=9).parfile)
    assert error is None
    for part in (
        "24 cohorts",
        "12 steps",
        "Fishery S3: catch removed",
        "its quarter has a skipped step",
        " MB",
        "outside its bounds",
    ):
        assert part in printed


def test_init_writes_a_recipe_that_checks_and_streams(command):
    assert command("init", "albacore")[0] is None and "already exists" in command("init", "albacore")[0]
    assert "Did you mean 'skipjack'" in command("init", "skipjak")[0]
    recipe = Path("albacore.toml")
    recipe.write_text(
        recipe.read_text().replace("cell_size = 2", "cell_size = 6").replace("#   steps_per", "steps_per")
    )
    assert "synthetic records" in command("check", recipe)[1]
    assert "needs somewhere to go" in command("simulate", recipe)[0]
    assert command("simulate", recipe, "-o", "run.zarr", "--keep", "larvae")[0] is None
    assert xr.open_zarr("run.zarr")["larvae"].chunksizes["time"] == (12,) * 4
    assert "NetCDF or Zarr" in command("simulate", recipe, "-o", "run.dym")[0]


def test_demo(command):
    error, printed = command("demo", "--quick")
    assert error is None and "synthetic" in printed and "Converged" in printed
    assert sx.open_fit("seapodym-demo/fit.nc").cost < xr.load_dataset("seapodym-demo/run.nc")["cost"]
    assert "report.html" in printed and "Correlations of the estimates" in Path("seapodym-demo/report.html").read_text()
    with xr.open_dataset("seapodym-demo/fit.nc"):
        assert sx.open_fit("seapodym-demo/fit.nc").cost == sx.open_fit("seapodym-demo/fit.nc").cost
    assert command("report", "seapodym-demo/fit.nc")[0] is None and "Converged" in Path("report.html").read_text()
    assert "not an empty folder" in command("demo", "-o", "seapodym-demo")[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "MSS_species"], "Write it as NAME=VALUE"),
        pytest.param(["--set", "c_diff_fish=10"], "unstable", marks=pytest.mark.filterwarnings("ignore:.*a meaning")),
        (["--no-quirk", "trim_stock"], "Did you mean 'trim_stock_box'"),
        (["-o", "."], "is a folder"),
    ],
)
def test_mistakes_end_with_one_message(command, parfile, arguments, message):
    assert message in command("simulate", parfile, *arguments)[0]


def test_a_truncated_file_fails_without_a_traceback_or_an_output(folder):
    path = folder.path / "ocean/sst.dym"
    path.write_bytes(path.read_bytes()[:5000])
    arguments = [sys.executable, "-m", "seapodym_xr", "simulate", "parfile.xml", "-o", "run.nc"]
    done = subprocess.run(arguments, cwd=folder.path, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "sst.dym: the file is truncated" in done.stderr
    assert not (folder.path / "run.nc").exists()


def test_help_does_not_load_the_numerical_libraries():
    script = "import sys, seapodym_xr.cli.main; sys.exit(bool({'numba', 'xarray', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_fit_goes_on_with_the_parameters_that_it_had_free(command, parfile):
    assert command("fit", parfile, "--free", "MSS_species", "--max-evaluations", 2, "-o", "a.nc")[0] is None
    assert command("fit", parfile, "--from-fit", "a.nc", "--max-evaluations", 2, "-o", "b.nc")[0] is None
    first, second = sx.open_fit("a.nc"), sx.open_fit("b.nc")
    assert list(second.gradient) == list(first.gradient) and second.history["cost"][0] == first.cost
    first.save("memory://fits/a.nc", overwrite=True)
    assert sx.open_fit("memory://fits/a.nc").cost == first.cost
    assert "looks like a URL" in command("fit", parfile, "-o", "memory://fits/b.nc")[0]


def test_a_saved_fished_run_gets_a_report_that_options_cannot_change(command, parfile):
    address = f"file://{Path.cwd()}/run.zarr/"
    for _ in range(2):
        assert command("simulate", parfile, "-o", address, "--overwrite")[0] is None
    assert [path.name for path in Path().iterdir()] == ["run.zarr"]
    assert "finished run" in command("report", "run.zarr", "--set", "MSS_species=1")[0]
    assert command("report", "run.zarr")[0] is None and "<img" in Path("report.html").read_text("utf-8")


def test_a_result_never_takes_the_name_of_a_recipe(command, folder):
    before = folder.parfile.read_bytes()
    for name in (folder.parfile, "recipe.toml"):
        assert "ends in .nc or .zarr" in command("simulate", folder.parfile, "-o", name, "--overwrite")[0]
    assert folder.parfile.read_bytes() == before


def test_an_export_keeps_the_parfiles_surface_temperature_or_says_that_it_lacks_it(command, parfile):
    assert command("export", parfile, parfile, "-o", "whole")[0] is None
    original = xr.load_dataarray(parfile.parent / "ocean/sst.dym")
    assert "strfile_sst" in Path("whole/parfile.xml").read_text("utf-8")
    assert (xr.load_dataarray("whole/sst.dym").fillna(0).values == original.fillna(0).values).all()
    with pytest.warns(sx.SeapodymWarning, match="the forcing has no (sst|euphotic_depth)"):
        sx.open_forcing(parfile).drop_vars(["sst", "euphotic_depth"]).seapodym.export("bare", parfile)


def test_new_values_come_with_a_word_on_the_spin_up(command, parfile):
    assert "spin-up" in command("simulate", write_recipe(Path(), UNFISHED), "--set", "MSS_species=0.5")[1]
    assert "spin-up" not in command("simulate", parfile, "--set", "MSS_species=0.5")[1]


def test_a_checkpoint_cannot_be_the_result(command, parfile):
    assert "cannot be both" in command("fishing-impact", parfile, "--checkpoint", "x.nc", "-o", "x.nc")[0]
    assert not Path("x.nc").exists()
