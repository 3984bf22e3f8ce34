import re
from pathlib import Path

import numpy as np
import tomlkit
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.numerics.runtime.call_tables import CallTables
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.threads import Team
from seapodym_xr.numerics.runtime.vector_math import LANES


class RunFolder:
    def __init__(self, path):
        self.path, self.parfile = path, path / "parfile.xml"

    def edit(self, pattern, replacement, file="parfile.xml", count=1):
        text = (self.path / file).read_text()
        assert re.search(pattern, text, re.DOTALL), pattern
        (self.path / file).write_text(re.sub(pattern, replacement, text, count=count, flags=re.DOTALL))
        return self

    def set(self, **values):
        """Change the first attribute of some tags."""
        for tag, value in values.items():
            self.edit(rf'(<{tag} \w+=")[^"]*', rf"\g<1>{value}")
        return self

    def set_list(self, tag, text):
        return self.edit(rf"(<{tag}>\s*<\w+>)[^<]*", rf"\g<1>{text}")

    def add(self, xml):
        return self.edit("</par>", xml + "</par>")

    def change_field(self, name, change):
        path = self.path / "ocean" / name
        sx.write_dym(change(xr.load_dataarray(path)), path, overwrite=True)
        return self

    def set_catch(self, *rows):
        lines = ["1", str(len(rows)), "f yr mm dd gr lat lon res E C", *rows]
        (self.path / "fisheries/catch.txt").write_text("\n".join(lines))
        return self

    def open(self, **options):
        return sx.open_experiment(self.parfile, **options)


def write_recipe(folder, changes=None, name="skipjack", file="recipe.toml", format=1):
    """A shipped recipe on a small grid, with some dotted keys changed, or removed if the value is None.

    By default it is the one that was shipped in format 1, whose fixed start state makes a short run much cheaper.
    """
    source = Path(__file__).parent / f"stored/recipes-1/{name}.toml" if format == 1 else shipped_recipes()[name]
    tables = tomlkit.parse(source.read_text("utf-8")).unwrap()
    small = {"forcing.built_in.cell_size": 6, "forcing.built_in.years": 1, "run.skipped_steps": 3}
    for place, value in (small | (changes or {})).items():
        *path, key = place.split(".")
        table = tables
        for part in path:
            table = table.setdefault(part, {})
        table.pop(key, None) if value is None else table.update({key: value})
    (folder / file).write_text(tomlkit.dumps(tables), "utf-8")
    return folder / file


def small(folder, changes=None, name="skipjack", format=1, **options):
    return sx.open_experiment(write_recipe(folder, changes, name, format=format), **options)


UNFISHED = {"fisheries": None, "estimates": None, "use_estimates": None}


def random_ocean(lat, lon, steps, seed=0, land=0.15, frequency="MS"):
    """Rough forcing on any grid, with land and shallow cells here and there."""
    rng = np.random.default_rng(seed)
    time = xr.date_range("2001-01-01", periods=steps, freq=frequency, calendar="noleap", use_cftime=True)
    coords = {"time": time, "lat": lat, "lon": lon, "forage": ["epi", "meso", "mmeso", "bathy", "mbathy", "hmbathy"]}

    def field(low, high, **axis):
        shape = (*axis.values(), steps, len(lat), len(lon))
        return (*axis, "time", "lat", "lon"), rng.uniform(low, high, shape)

    return xr.Dataset(
        {
            "temperature": field(22, 31, layer=3),
            "eastward_current": field(-0.1, 0.3, layer=3),
            "northward_current": field(-0.2, 0.2, layer=3),
            "oxygen": field(3, 5, layer=3),
            "primary_production": field(10, 60),
            "forage_biomass": field(0.1, 1, forage=6),
            "mask": (("lat", "lon"), rng.choice(4, (len(lat), len(lon)), p=[land, 0.1, 0.1, 0.8 - land])),
        },
        coords,
    )


def fish_in(density, run):
    return (density * run["cell_area"]).sum([axis for axis in ("cohort", "lat", "lon") if axis in density.dims])


def lanes(values, cells):
    """A (cell, lane) array."""
    array = aligned_empty(cells, LANES)
    array[...] = values
    return array


def run_now(calls):
    """Whether the calls ran to their end."""
    pending = np.ones(1, np.int64)
    Team(1).share(CallTables([[calls]]), pending)
    return not pending[0]


def central_difference(experiment, name, step):
    value = experiment.parameters[name].value
    return (experiment.cost({name: value + step}) - experiment.cost({name: value - step})) / (2 * step)


def difference_errors(experiment, relative_steps):
    """For each parameter that has an effect: its slope, and each central difference's error and rounding.

    A difference costs two runs, so it is worked out only when it is read.
    """
    cost, gradient = experiment.cost_and_gradient()

    def errors(name, steps):
        for step in steps:
            yield abs(central_difference(experiment, name, step) - gradient[name]), 1e-14 * abs(cost) / step

    for name, slope in gradient.items():
        steps = (abs(experiment.parameters[name].value) or 0.002) * relative_steps
        if slope == 0:
            assert central_difference(experiment, name, steps.max()) == 0, name
        else:
            yield name, slope, errors(name, steps)


def random_sea(seed, shape=(7, 9), share=0.6):
    """Sparse enough for lakes, dead ends and one-cell channels."""
    sea = np.random.default_rng(seed).random(shape) < share
    sea[0, 0] = True
    return sea


def with_every_option(folder, likelihoods):
    folder.set(seasonal_migrations=1, cannibalism_juv=1, stock_likelihood=1, spawning_season_start=1.05)
    folder.add('<mean_stock_obs> <tun value="9000" lgmin="130" lgmax="250" ltmin="-20" ltmax="20"/> </mean_stock_obs>')
    return folder.set_list("likelihood_types", likelihoods)


def as_skipjack(folder):
    """Turns on the quirks that go by the name of the species."""
    (folder.path / "ocean/init/tun_cohorts.dym").rename(folder.path / "ocean/init/skj_cohorts.dym")
    return folder.edit(r"\btun\b", "skj", count=0)
