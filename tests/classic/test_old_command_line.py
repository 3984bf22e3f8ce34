import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.classic.arguments import old_call
from seapodym_xr.classic.estimates import _eigenvalues
from seapodym_xr.cli.main import main
from seapodym_xr.io.dym import DymFile

CASES = {  # each with its other arguments, and whether it is fished
    "1-skipjack-unfished": ([], False),
    "2-albacore-islands": ([], False),
    "3-skipjack-fished": ([], True),
    "4-skipjack-catch-removal": ([], True),
    "8-skipjack-zones": ([], True),
    "9-skipjack-weekly": ([], True),
    "10-skipjack-closures": ([], True),
    "11-skipjack-variants": ([], True),
    "12-skipjack-density-fit": (["--densities"], False),
    "13-albacore-feeding-habitat": (["--habitats"], False),
    "14-skipjack-global": ([], True),
}
REGIONS = """<nb_region value="2"/> <nb_region_sp_B tun="1"/> <area_sp_B> <tun>7</tun> </area_sp_B>
<area0 area_id="3" lgmin="110" lgmax="200" ltmin="-36" ltmax="36"/>
<area1 area_id="7" lgmin="100" lgmax="-60" ltmin="-90" ltmax="90"/>"""


@pytest.fixture
def old(monkeypatch):
    def run(home, *arguments):
        monkeypatch.chdir(home)
        monkeypatch.setattr(sys, "argv", ["seapodym-xr", *map(str, arguments)])
        main()

    return run


def table(path, **options):
    return pd.read_csv(path, sep="\t", **options).dropna(axis=1, how="all")


def assert_same_table(ours, theirs, rel):
    mine, expected = (re.split(r"([\t \n])", path.read_text()) for path in (ours, theirs))
    assert len(mine) == len(expected), ours.name
    for a, b in zip(mine, expected, strict=True):
        is_rounding = a != b and max(abs(float(a)), abs(float(b))) < 1e-13  # as in the deviation of equal values
        assert a == b or is_rounding or float(a) == rel(float(b)), ours.name


@pytest.mark.filterwarnings("ignore:The Hessian is not positive", "ignore:.*Turn off", "ignore:.*more than a cell")
@pytest.mark.filterwarnings("ignore:.*c_diff_fish has a meaning only")
@pytest.mark.parametrize("case", CASES)
def test_files_match_the_reference(data, old, tmp_path, case):
    home, expected = tmp_path / case, data / "reference" / case / "expected"
    for name in ("tropical-pacific", "tropical-pacific-weekly"):
        (tmp_path / name).symlink_to(data / "reference" / name)
    for path in [expected.with_name("parfile.xml"), *expected.parent.glob("output/*/*_input*.dym")]:
        copy = home / path.relative_to(expected.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    arguments, is_fished = CASES[case]
    old(home, *arguments, "-s", "parfile.xml")
    output = home / ("output" if is_fished else "output/output_F0")
    for path in expected.glob("*.dym"):
        ours, theirs = DymFile(output / path.name), DymFile(path)
        for axis in ("lon", "lat", "levels", "mask"):
            np.testing.assert_array_equal(getattr(ours, axis), getattr(theirs, axis))
        mine, maps = (file.read(np.arange(len(file.levels))) for file in (ours, theirs))
        assert np.all(abs(mine - maps).max(axis=(1, 2)) <= 1e-5 * maps.max(axis=(1, 2))), path.name
    for path in expected.glob("*.txt"):
        assert_same_table(output / path.name, path, lambda value: pytest.approx(value, rel=2e-5))
    if (path := expected / "Hessian.out").exists():
        old(home, "-H", "parfile.xml")
        assert_same_table(
            output / path.name, path, lambda value: pytest.approx(value, 1e-3, 0.1 if abs(value) > 0.01 else 1e-9)
        )


def test_a_simulation_writes_what_the_run_holds(folder, old):
    folder.add('<write_all_cohorts_dym value="1"/> <write_all_fisheries_dym value="1"/>')
    for _ in range(2):  # the second replaces the first
        old(folder.path, "parfile.xml", "--simulation")
    output, run = folder.path / "output", folder.open().simulate(outputs=None)
    maps = {
        "totbm": run["total_biomass"],
        "age3": run["density"][:, 2],
        "CpredP2": run["predicted_catch"][:, 1],
        "cohorts2001_12": run["final_density"],
        "v_tot": folder.open().simulate(outputs=["velocity_y"])["velocity_y"][:, -1],
    }
    for stem, expected in maps.items():
        np.testing.assert_allclose(xr.load_dataarray(output / f"tun_{stem}.dym"), expected, 1e-6, 1e-30)
    sums = table(output / "SumDym.txt")
    np.testing.assert_allclose(sums["B Totaltun"], run.seapodym.biomass().sum(["lat", "lon"]), 1e-5)
    np.testing.assert_allclose(sums["pred C_tun_S3"], run["predicted_catch"][:, 2].sum(["lat", "lon"]), 1e-5)
    assert sx.open_experiment(output / "newparfile.xml").cost() == pytest.approx(float(run["cost"]), rel=1e-12)
    by_quarter = pd.read_csv(output / "tun_LF_Q_fishery.txt", sep="\t", skiprows=3, header=None).dropna(axis=1)
    year = table(output / "tun_LF_Q_sum.txt")["sum_S1_tun"].to_numpy()[5 - by_quarter.shape[1] :]
    np.testing.assert_allclose(by_quarter[by_quarter[3] == "S1"].iloc[:, 5:].sum(), year, 1e-5)


def test_an_unfished_run_sums_the_parfiles_regions_in_its_own_folder(folder, old, tmp_path):
    folder.set_list("mask_fishery_sp", "0 0 0").add(REGIONS)
    old(tmp_path, "-s", folder.parfile)
    sums = table(folder.path / "output/output_F0/SumQArea.txt", skiprows=8)
    whole = table(folder.path / "output/output_F0/SumDym.txt")["B Totaltun"]
    np.testing.assert_allclose(sums["tun B tot. region 7"], whole, rtol=0.01)
    folder.set_list("area_sp_B", "5")
    with pytest.raises(SystemExit, match=r"<area_sp_B><tun>: no <area> has the area_id 5"):
        old(tmp_path, "-s", folder.parfile)


@pytest.mark.parametrize("version", [4, 2])
def test_with_no_option_it_fits(folder, old, version):
    if version == 2:
        shutil.copy(Path(__file__).parents[1] / "parfile_run/version2.xml", folder.parfile)
        folder.edit(r"\t18\.0\t", "\t5\t", "fisheries/catch.txt", count=0).add('<strdir_output value="output/"/>')
    old(folder.add('<max_nb_function_evaluations value="6"/>').path, "parfile.xml")
    path = pd.read_csv(folder.path / "output/statistics.out", sep="\t", skiprows=[0, 1, 2, 4, 5])
    costs = path.iloc[:, 3]
    assert costs.iloc[0] == pytest.approx(folder.open().cost(), rel=1e-5) and costs.iloc[-1] < costs.iloc[0]
    for place in ("newparfile.xml", "output/newparfile.xml"):
        written = sx.open_experiment(folder.path / place).parameters
        fitted = folder.open().with_parameters({name: parameter.value for name, parameter in written.items()})
        assert fitted.cost() == pytest.approx(costs.iloc[-1], rel=1e-5)
        assert fitted.parameters["catchability/S1"].value == pytest.approx(path["q(0,0)"].iloc[-1], rel=1e-5)
    biomass = fitted.simulate()["total_biomass"]
    np.testing.assert_allclose(xr.load_dataarray(folder.path / "output/tun_totbm.dym"), biomass, 1e-6, 1e-30)


def test_projection(folder, old):
    with pytest.raises(SystemExit, match="<hyperspace_projection>: this is missing"):
        old(folder.path, "-p", "parfile.xml")
    axes = '<var1 name="MSS_species" nsteps="2"/> <var2 name="c_diff_fish" nsteps="3"/>'
    old(
        folder.add(f'<hyperspace_projection> <variables nb="2"/> {axes} </hyperspace_projection>').path,
        "-p",
        "parfile.xml",
    )
    lines = (folder.path / "output/hyperproj.out").read_text().splitlines()
    assert lines[:4] == ["MSS_species c_diff_fish ", "2 3", "1 2 ", "0.25 0.5 0.75 "]
    assert np.loadtxt(lines[4:])[1, 0] == pytest.approx(
        folder.open().cost({"MSS_species": 2, "c_diff_fish": 0.25}), 1e-5
    )


def printed(capsys, label):
    row = next(line for line in reversed(capsys.readouterr().out.splitlines()) if f"\t{label}\t" in line)
    return [float(word) for word in row.split("\t")[2:]]


def test_sensitivities_and_twins(folder, old, capsys):
    folder.edit(r'(<variable [^>]*)use="true"', r'\1use="false"', count=0).edit(
        '(<s_sp_fishery>\\s*<variables use=)"true"', r'\1"false"'
    )
    experiment = folder.edit(r'(max="3" use=)"false"(/> </MSS_species)', r'\1"true"\2').open()
    old(folder.path, "-sa", "parfile.xml")
    expected = experiment.sensitivity(progress=False)["sensitivity"].sel(parameter="sustainable_speed").values
    assert printed(capsys, "MSS species(0)") == pytest.approx([max(expected, key=abs), *expected], rel=1e-5)
    old(folder.path, "-sa=1", "parfile.xml")
    upper = experiment.cost({"MSS_species": 3}) / experiment.cost() - 1
    assert printed(capsys, "MSS species(0)")[1] == pytest.approx(upper, rel=1e-5)
    old(folder.path, "-t", "parfile.xml")
    assert printed(capsys, "MSS species(0)") == pytest.approx([0.8, 0.8], rel=1e-3)
    old(folder.path, "--twin-experiment=1", "parfile.xml")
    assert 1e-4 < abs(printed(capsys, "MSS species(0)")[1] - 0.8) < 0.3


def test_arguments():
    forms = {"-H": ("hessian", False), "-sa=1": ("sensitivity", True), "--sensitivity-analysis": ("sensitivity", False)}
    for option, meaning in (forms | {"-t1": ("twin", True), "-simulation": ("simulation", False)}).items():
        assert old_call([option, "a.xml"], ["fit"]) == (*meaning, Path("a.xml"), "", (), option)
    call = old_call(["--habitats", "--no-quirk", "a", "-sa=3", "--no-quirk=b", "a.xml"], ["fit"])
    assert call == ("sensitivity", 3, Path("a.xml"), "habitats", ("a", "b"), "-sa=3")
    assert old_call(["fit", "a.xml"], ["fit"]) is old_call([], ["fit"]) is old_call(["--help"], ["fit"]) is None
    for wrong in (
        ["-s"],
        ["-s", "-H", "a.xml"],
        ["a.xml", "-x"],
        ["-sa=4", "a.xml"],
        ["-t=2", "a.xml"],
        ["-H", "a.toml"],
    ):
        with pytest.raises(sx.InputError):
            old_call(wrong, ["fit"])


def test_the_unsorted_eigenvalues_are_the_eigenvalues():
    matrix = np.random.default_rng(0).normal(size=(9, 9)) * (np.arange(9) != 4)
    matrix = matrix.T @ matrix - np.diag(np.arange(9) != 4)
    np.testing.assert_allclose(sorted(_eigenvalues(matrix)), np.linalg.eigvalsh(matrix), atol=1e-12)


def test_a_limit_of_no_evaluations_keeps_the_start(folder, old):
    old(folder.add('<max_nb_function_evaluations value="0"/>').path, "parfile.xml")
    assert sx.open_experiment(folder.path / "newparfile.xml").cost() == pytest.approx(folder.open().cost(), rel=1e-12)
