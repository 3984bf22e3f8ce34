import re
import runpy
import shutil
from pathlib import Path

import pytest
from support import write_recipe

import seapodym_xr as sx
from seapodym_xr.config.recipe import schema, seapodym2
from seapodym_xr.formulations.apecosm.formulation import Apecosm
from seapodym_xr.formulations.apecosm.options import OPTIONS as APECOSM_OPTIONS
from seapodym_xr.formulations.seapodym2.formulation import Seapodym2
from seapodym_xr.formulations.seapodym4.quirks import Quirks

HOME = Path(__file__).parents[2]
PAGES = HOME / "README.md", *sorted(HOME.glob("docs/**/*.md"))


def text(name):
    return (HOME / f"docs/{name}.md").read_text("utf-8")


def undocumented(names, page):
    return [name for name in names if f"`{name}`" not in text(page)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """What the demo writes, on a coarser grid."""
    folder = tmp_path_factory.mktemp("demo")
    sx.open_experiment(write_recipe(folder, file="skipjack.toml", format=2)).simulate().to_netcdf(folder / "run.nc")
    return folder


@pytest.mark.filterwarnings("ignore:.*its fleets are synthetic")
@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda page: page.name)
def test_examples_run(page, demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "seapodym-demo")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), names)
    assert "sx" in names


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (page, anchor)


def test_the_reference_pages_are_current():
    for path, page in runpy.run_path(str(HOME / "docs/make_reference.py"))["pages"]().items():
        assert path.read_text("utf-8") == page, "Run `make reference`."


def test_quirks_laws_and_recipe_keys_are_explained():
    assert undocumented(vars(Quirks()), "seapodym") == []
    for formulation in (Seapodym2, Apecosm):
        assert undocumented(formulation.laws, formulation.name) == []
    for name, option in APECOSM_OPTIONS.items():
        assert undocumented([name, *option.laws], "apecosm") == []
    for table in (
        schema.Forcing,
        schema.BuiltIn,
        schema.Run,
        seapodym2.Species,
        schema.Stock,
        schema.ObservedField,
        schema.Scenario,
        schema.Fishing,
        schema.Fishery,
        schema.CatchDownload,
    ):
        assert undocumented(table.model_fields, "recipes") == []


def test_the_files_that_the_docs_name_exist():
    for page in PAGES:
        for name in re.findall(r"\b(?:tests|benchmarks)/[\w/]+\.py", page.read_text("utf-8")):
            assert (HOME / name).is_file(), (page.name, name)


def example(name):
    return runpy.run_path(str(HOME / f"docs/examples/{name}.py"))


def test_the_example_on_real_downloads_gains_on_effort_alone(data, monkeypatch):
    monkeypatch.setenv("SEAPODYM_REFERENCE_DATA", str(data))
    with pytest.warns(sx.SeapodymWarning, match="lacks the records with no catch"):
        found = example("fit_skipjack_2000")["skill"](max_evaluations=25).sel(part="fitted")
    assert found["mean_spatial_correlation"].mean() > found["mean_effort_correlation"].mean()


def test_the_global_example(data):
    script = example("mitgcm_global")
    forcing = script["global_forcing"](data / "ocean/mitgcm")
    larvae = script["global_run"](forcing)["larvae"].mean(["time", "lon"])
    assert forcing["lon"].size == 128 and 3 < forcing["oxygen"][0].mean() < 7
    assert larvae.sel(lat=slice(-25, 25)).sum() > 0.95 * larvae.sum()


def test_the_apecosm_study_finds_the_two_depth_steepnesses_least_identifiable():
    modes = example("apecosm_study")["coarse_experiment"](years=2).identifiability(twin=True, progress=False)
    assert set(modes["to_fix"].values[:2]) == {"depth_steepness/PS", "depth_steepness/BB"}
