"""Write an experiment as a recipe, with files for whatever it holds in memory."""

import json
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pydantic
import xarray as xr

from seapodym_xr.config.config import Config
from seapodym_xr.config.forcing import given_forcing
from seapodym_xr.config.reading import regions_beside
from seapodym_xr.config.recipe.bare_numbers import write_units
from seapodym_xr.config.recipe.formulations import NAMES
from seapodym_xr.config.recipe.parameters import entry_of
from seapodym_xr.config.recipe.text import to_text
from seapodym_xr.config.surveys import with_years
from seapodym_xr.errors import OutputError
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.io.files.locations import is_url
from seapodym_xr.io.stored.results import stamp, write_result
from seapodym_xr.regions import Region, as_region
from seapodym_xr.simulation.simulation import Simulation
from seapodym_xr.time import month_label


class _DataFolder:
    """A new folder beside the recipe, made when it is first needed. One that is there already is never touched."""

    def __init__(self, recipe: Path) -> None:
        self.path = recipe.with_name(f"{recipe.stem}-data")
        while self.path.exists():
            self.path = recipe.with_name(f"{recipe.stem}-data-{secrets.token_hex(2)}")

    def dataset(self, name: str, data: xr.Dataset, kind: str) -> Path:
        data = data.drop_encoding().assign_attrs(stamp(kind, name))
        write_result(data, self.path / f"{name}.nc", overwrite=False)
        return self.path / f"{name}.nc"

    def table(self, name: str, table: pd.DataFrame) -> Path:
        write_text(self.path / f"{name}.csv", table.to_csv(index=False), overwrite=False)
        return self.path / f"{name}.csv"

    def region(self, name: str, region: Region) -> Any:
        """Polygons go in a file. Boxes and masks stand in the recipe."""
        plain = region.plain()
        if not (isinstance(plain, Mapping) and "type" in plain):
            return plain
        write_text(self.path / f"{name}.geojson", json.dumps(plain), overwrite=False)
        return self.path / f"{name}.geojson"


def write_recipe(config: Config, simulation: Simulation, location: str | os.PathLike[str], overwrite: bool) -> None:
    path = Path(location).expanduser()
    if path.suffix.lower() != ".toml":
        raise OutputError(f"{path}: a recipe's name must end in .toml.")
    _refuse_code(config, path)
    check_destination(path, overwrite)
    folder = _DataFolder(path)
    try:
        tables = _as_tables(config.recipe)
        _put_parameters(tables, config, simulation)
        _put_forcing(tables, config, simulation, folder)
        _put_maps(tables, config, simulation, folder)
        _put_fishing(tables, config, folder)
        write_units(tables)
        heading = "Written from an experiment. Paths are relative to this file."
        write_text(path, to_text(tables, path.parent, heading), overwrite)
    except BaseException:
        shutil.rmtree(folder.path, ignore_errors=True)
        raise


def _refuse_code(config: Config, path: Path) -> None:
    code = [f"the law {name}" for name in config.laws]
    code += [f"the observation {type(observation).__name__}" for observation in config.observations]
    if getattr(config.recipe, "formulation", None) not in NAMES:
        code.append("its formulation")
    if code:
        raise OutputError(
            f"{path}: a recipe holds no code, so it cannot hold {' or '.join(code)}. Write the experiment as it was "
            "before, and add that again after opening it."
        )


def _as_tables(value: Any) -> Any:
    """The keys that were given, with their values as they were understood."""
    if isinstance(value, pydantic.BaseModel):
        return {key: _as_tables(item) for key, item in value if key in value.model_fields_set}
    if isinstance(value, dict):
        return {key: _as_tables(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_tables(item) for item in value]
    return value


def _put_parameters(tables: dict[str, Any], config: Config, simulation: Simulation) -> None:
    """Every value, bound and prior is written out in full."""
    tables.pop("use_estimates", None)
    tables.pop("prior_spread", None)
    kept = [name for name, place in config.places.items() if place[0] != "fisheries" or config.fisheries]
    for name in kept:
        *keys, last = config.places[name]
        table = tables
        for key in keys:
            table = table.setdefault(key, {})
        table[last] = entry_of(config.parameters[name], config.priors.get(name))
    tables["estimates"] = {
        label: {name: value for name, value in values.items() if name in kept}
        for label, values in config.estimates.items()
    }
    run = tables.setdefault("run", {})
    earlier = {name: config.spin_up_values[name] for name in kept}
    earlier = {name: value for name, value in earlier.items() if value != config.parameters[name].value}
    matters = simulation.synthetic or not (config.recipe.run.start_follows and config.recipe.run.history)
    run["spin_up_values"] = earlier if earlier and (matters or not config.recipe.run.rounds) else None


def _put_forcing(tables: dict[str, Any], config: Config, simulation: Simulation, folder: _DataFolder) -> None:
    given = given_forcing(config)
    if given is None:
        return
    table = tables["forcing"]
    table.pop("files", None)
    if isinstance(given, xr.Dataset):
        table["source"] = folder.dataset("forcing", simulation.whole_ocean.dataset(), "forcing")
    else:
        table["source"] = given if is_url(given) else Path(given)
    table["steps_per_chunk"] = simulation.steps_per_chunk
    present = [name for name in config.formulation.optional_forcing if name in simulation.whole_ocean.variables]
    table["ignore"] = [name for name in present if name not in simulation.setup.optional_forcing] or None


def _put_maps(tables: dict[str, Any], config: Config, simulation: Simulation, folder: _DataFolder) -> None:
    run = tables["run"]
    if simulation.start is not None and (config.start is not None or not isinstance(run.get("start"), Path)):
        run["start"] = folder.dataset("start", simulation.start.to_dataset(name="start_density"), "start")
    holders = [("habitat", run, "observed_habitat")]
    holders += [(f"field-{name}", table, "source") for name, table in tables.get("fields", {}).items()]
    holders.append(("larvae", tables.get("larvae") or {}, "source"))
    for name, table, key in holders:
        maps = table.get(key)
        if isinstance(maps, pd.DataFrame):
            table[key] = folder.table(name, with_years(_flat(maps)))
        if isinstance(maps, xr.DataArray):
            maps = maps.to_dataset(name=table.get("variable") or "observed")
        if isinstance(maps, xr.Dataset):
            table[key] = folder.dataset(name, maps, "field")


def _put_fishing(tables: dict[str, Any], config: Config, folder: _DataFolder) -> None:
    for fishery in config.fisheries:
        table = tables["fisheries"][fishery.name]
        if "catch" in table and isinstance(table["catch"]["file"], pd.DataFrame):
            table["code"] = table.get("code") or fishery.name  # so that it keeps any lengths under that code
        for key in ("catch", "lengths"):
            if table.get(key) and isinstance(table[key]["file"], pd.DataFrame):
                frame = _flat(table[key]["file"])
                table[key]["file"] = folder.table(f"{key}-{fishery.name}", frame)
    if "tags" in tables:
        files = enumerate(tables["tags"]["files"])
        tables["tags"]["files"] = [
            one if isinstance(one, Path) else folder.table(f"tags-{i}", _flat(one)) for i, one in files
        ]
    stock = tables.get("fishing", {}).get("stock")
    if stock and stock.get("region") is not None:
        stock["region"] = folder.region("stock", as_region(regions_beside(stock["region"], config.folder), "stock"))
    tables.pop("scenario", None)
    if scenario := config.scenario:
        tables["scenario"] = {
            "effort": scenario.effort,
            "start": None if scenario.start is None else month_label(scenario.start),
            "reference": scenario.reference and [month_label(month) for month in scenario.reference],
            "scale": scenario.scale,
            "closed": [folder.region(f"closed-{i}", region) for i, region in enumerate(scenario.closed)] or None,
            "redistribute": scenario.redistribute,
        }


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """With any named levels of its index as columns."""
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex) and frame.index.name is None:
        has_dates = {"year", "time", "date"} & {str(column).strip().lower() for column in frame}
        frame = frame if has_dates else frame.rename_axis("time")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame
