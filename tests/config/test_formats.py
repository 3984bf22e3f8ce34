"""Recipe format 2 beside format 1, and the way from one to the other."""

import tomllib
import warnings

import pytest
from support import small, write_recipe

import seapodym_xr as sx
from seapodym_xr.cli.commands import convert
from seapodym_xr.config.recipe.formats import defaults_for, tables_at
from seapodym_xr.config.recipe.shipped import shipped_recipes


def with_options(tables, which):
    for default in defaults_for(tables["formulation"]):
        for table in tables_at(tables, default.table):
            table[default.key] = getattr(default, which)
    return tables


@pytest.mark.parametrize("name", ["toy", "apecosm"])
def test_the_formats_differ_only_in_their_defaults(name, tmp_path):
    changes = {"forcing.built_in.cell_size": 5 if name == "apecosm" else 6}
    text = write_recipe(tmp_path, changes, name, format=2 if name == "toy" else 1).read_text("utf-8")

    def stock(format, options=None):
        tables = tomllib.loads(text) | {"format": format}
        return sx.open_experiment(with_options(tables, options) if options else tables).simulate()["total_biomass"]

    assert stock(1, "new").equals(stock(2))
    assert stock(2, "old").equals(stock(1))
    assert not stock(1).equals(stock(2))


def test_format_1_warns_once_and_only_of_a_fit(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        experiment = small(tmp_path, name="toy")
        experiment.simulate()
        assert not caught
        experiment.fit(progress=False).hessian(progress=False)
    (warning,) = caught
    assert "built once from the first guesses" in str(warning.message)
    assert "next to no weight" in str(warning.message)
    assert "defaults of format 1" in experiment.check()
    meant = {"run.start_follows": False, "fisheries.seine.length_likelihood": "normal"}
    assert "defaults of format 1" not in small(tmp_path, meant, "toy").check()


def test_convert_upgrades_a_recipe_with_its_values_comments_and_paths(tmp_path, capsys):
    changes = {
        "species.skipjack.growth.rate": 0.075,
        "species.skipjack.cohorts.young.width": 3,
        "run.start": "in/run.nc",
    }
    old = write_recipe(tmp_path, changes)
    old.write_text(old.read_text("utf-8") + "# my note\n")
    (tmp_path / "in").mkdir()
    small(tmp_path / "in").simulate(outputs=[])["final_density"].rename("start_density").to_netcdf(
        tmp_path / "in/run.nc"
    )
    with pytest.warns(sx.SeapodymWarning, match='read as 0.075 /month. Write "0.075 /month" or "0.075 /year"'):
        before = sx.open_experiment(old)
    new = tmp_path / "elsewhere/new.toml"
    convert(old, new, False, False)
    assert 'run.spin_up is now "equilibrium", and was "papers"' in capsys.readouterr().out
    after = sx.open_experiment(new)
    assert after.config.recipe.format == 2
    assert after.config.recipe.use_estimates is None
    assert "# my note" in new.read_text("utf-8")
    assert all(after.parameters[name] == parameter for name, parameter in before.parameters.items())
    assert after.estimates["before_E3"]["predation_decline"] == 0.057
    assert (after.config.formulation.cohorts.length == before.config.formulation.cohorts.length).all()
    with pytest.raises(sx.InputError, match="already of format 2"):
        convert(new, tmp_path / "again.toml", False, False)


@pytest.mark.parametrize("place", ["growth.rate", "cohorts.adults.width", "autonomous_age"])
def test_format_2_refuses_a_bare_number_that_could_be_in_any_unit(place, tmp_path):
    with pytest.raises(sx.InputError, match=f"species.skipjack.{place} needs its unit"):
        small(tmp_path, {f"species.skipjack.{place}": 3}, "toy", format=2)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("species.skipjack.parameters.predation_mortality", 1.6),
        ("species.skipjack.parameters.senescence_age", {"value": 2.5}),
        ("fisheries.seine.parameters.selectivity_length", 0.45),
    ],
)
def test_a_bare_number_that_looks_like_another_unit_is_warned_of(place, value, tmp_path):
    with pytest.warns(sx.SeapodymWarning, match=f"{place}.* has no unit"):
        small(tmp_path, {place: value}, "toy", format=2)


def test_no_edited_value_is_ignored_in_silence(tmp_path):
    for path in shipped_recipes().values():
        tables = tomllib.loads(path.read_text("utf-8"))
        assert tables["format"] == 2
        assert "use_estimates" not in tables
    with pytest.warns(sx.SeapodymWarning, match="the estimates E1 replace the values of .*predation_decline"):
        small(tmp_path, {"use_estimates": "E1"}, format=2)
