"""Each formulation as a mapping of Python objects, with one fishery called "fleet", in a small ocean of its own."""

import shutil
import tomllib
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from extending.drifters import Drifters
from support import RunFolder, write_recipe

import seapodym_xr as sx
from seapodym_xr.config.recipe.shipped import shipped_recipes

CATCHABILITY = "catchability/fleet"


@dataclass
class Model:
    tables: dict
    biological: str  # a parameter that changes the stock

    @property
    def ocean(self):
        return self.tables["forcing"]["source"]

    @property
    def catch(self):
        return self.tables["fisheries"]["fleet"]["catch"]

    def changed(self, changes):
        """The mapping with some dotted keys changed, or removed if the value is None."""
        tables = deepcopy(self.tables)
        for place, value in changes.items():
            *path, key = place.split(".")
            table = tables
            for part in path:
                table = table.setdefault(part, {})
            table[key] = value
        return tables

    def open(self, changes=None):
        return sx.open_experiment(self.changed(changes or {}))


def _seapodym2(folder, parfile):
    tables = tomllib.loads(shipped_recipes()["toy"].read_text("utf-8"))
    return tables, tables["fisheries"]["seine"], sx.open_forcing("toy"), "sustainable_speed"


def _seapodym4(folder, parfile):
    sx.open_experiment(parfile).to_recipe(folder / "4.toml")
    tables = tomllib.loads((folder / "4.toml").read_text("utf-8"))
    tables["fishing"] = {}
    tables["format"] = 2
    del tables["run"]["start"]
    return tables, tables["fisheries"]["P2"], sx.open_forcing(parfile), "sustainable_speed"


def _seapodym5(folder, parfile):
    run = RunFolder(shutil.copytree(parfile.parent, folder / "run")).add('<M_larvae_range tun="1.2"/>')
    run.add('<Mvar_range_age_max tun="0.4"/> <Mvar_Hval value="0.5"/>')  # for a stock about as large as version 4's
    return _seapodym4(folder, run.path / "parfile.xml")


def _apecosm(folder, parfile):
    changes = {"forcing.built_in.cell_size": 5, "sizes.classes": 12, "prior_spread": None, "gears.BB": None}
    changes |= {f"fisheries.{name}": None for name in ("PS2", "PS3", "BB")}
    recipe = write_recipe(folder, changes, "apecosm", format=2)
    tables = tomllib.loads(recipe.read_text("utf-8"))
    return tables, tables["fisheries"]["PS1"], sx.open_forcing(recipe), "maldives_attraction"


def _drifters(folder, parfile):
    _, fleet, ocean, _ = _seapodym2(folder, parfile)
    parameters = {"best_temperature": {"value": 27, "min": 20, "max": 32, "free": True}}
    return {"formulation": Drifters(), "parameters": parameters}, fleet, ocean, "best_temperature"


BUILDERS = {
    "seapodym2": _seapodym2,
    "seapodym4": _seapodym4,
    "seapodym5": _seapodym5,
    "apecosm": _apecosm,
    "drifters": _drifters,
}


def _effort(ocean):
    """In each month and deep cell within 10 degrees of the equator."""
    is_fished = (ocean["mask"] == ocean["mask"].max()) & (abs(ocean["lat"]) < 10)
    cells = is_fished.to_series()[lambda chosen: chosen].index.to_frame(index=False)
    months = pd.DataFrame({"year": ocean["time"].dt.year, "month": ocean["time"].dt.month}).drop_duplicates()
    records = months.merge(cells, how="cross")
    effort = np.random.default_rng(0).uniform(50, 150, len(records)).round(1)
    return records.assign(resolution=float(ocean["lon"][1] - ocean["lon"][0]), effort=effort, catch=1.0)


def monthly_at(records, maps):
    """The sum of maps over each record's month, in its cell."""
    by_month = maps.groupby(maps["time"].dt.year * 12 + maps["time"].dt.month).sum()
    by_month = by_month.rename({by_month.dims[0]: "when"})
    places = {"when": records["year"] * 12 + records["month"], "lat": records["lat"], "lon": records["lon"]}
    return by_month.sel({axis: xr.DataArray(values.to_numpy()) for axis, values in places.items()}).to_numpy()


def build(name, folder, parfile):
    """Its catches are its own predictions, with a scatter of 10%."""
    tables, fleet, ocean, biological = BUILDERS[name](folder, parfile)
    ocean = ocean.load()
    tables.setdefault("run", {})
    fleet = {key: value for key, value in fleet.items() if key != "synthetic"}
    records = _effort(ocean)
    tables["forcing"] = {"source": ocean}
    tables["fisheries"] = {"fleet": fleet | {"catch": records}}
    model = Model(tables, biological)
    predicted = monthly_at(records, model.open().simulate()["predicted_catch"].sel(fishery="fleet"))
    records["catch"] = predicted * np.random.default_rng(1).lognormal(0, 0.1, len(records))
    return model
