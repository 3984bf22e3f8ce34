"""Write forcing as a whole run directory of SEAPODYM 4: DYM files, maps, a start state, fishery data and a parfile."""

import os
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.config.parfile import version4
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import LAYERED, OPTIONAL
from seapodym_xr.config.parfile.settings import read_forage, read_species
from seapodym_xr.errors import InputError, OutputError, SeapodymWarning, warn_of
from seapodym_xr.formulations.seapodym4.setup import Fishing
from seapodym_xr.io.dym import write_maps
from seapodym_xr.io.files.atomic import atomic_path
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.dataset import VARIABLES, Ocean
from seapodym_xr.simulation.evaluator import Evaluator
from seapodym_xr.time import DAYS_PER_MONTH, month_label


def _write_fields(ocean: Ocean, template: Parfile, folder: Path) -> dict[str, str]:
    """Returns the parfile's changes."""
    domain = ocean.domain(1)
    grid, levels = domain.grid, ocean.timeline.middles / 12
    for name, values in (("mask", grid.layers), ("topography", np.where(grid.sea, domain.topography, 0))):
        np.savetxt(folder / f"{name}.txt", values[::-1], "%.6g")
    files = {"strfile_pp@value": ("primary_production", ocean.data["primary_production"])}
    files |= {
        f"{tag}@layer{i}": (f"{name}_{i}", ocean.data[name][i]) for name, tag in LAYERED.items() for i in range(3)
    }
    files |= {f"{tag}@value": (name, ocean.data[name]) for name, tag in OPTIONAL.items() if name in ocean.data}
    forage = {(group.day_layer, group.night_layer): i for i, group in enumerate(ocean.forage)}
    for group in read_forage(template):
        if (index := forage.get((group.day_layer, group.night_layer))) is None:
            raise InputError(
                f"{ocean.source}: it has no forage group with the layers of {group.name} in {template.path}."
            )
        files[group.name] = f"forage/Fbiom_{group.name}", ocean.data["forage_biomass"][index]
    for stem, field in files.values():
        write_maps(folder / f"{stem}.dym", field, grid.lon, grid.lat, levels, grid.layers)
    changes = {place: f"{stem}.dym" for place, (stem, _) in files.items() if "@" in place}
    changes |= {
        "str_file_mask@value": "mask.txt",
        "str_file_topo@value": "topography.txt",
        "strdir_forage@value": "forage/",
    }
    numbers = {
        "longitudeMin": grid.west,
        "longitudeMax": grid.east,
        "latitudeMin": grid.south,
        "latitudeMax": grid.north,
    }
    changes |= {
        f"{tag}@value": f"{value:.10g}"
        for tag, value in (numbers | {"deltaX": 60 * grid.dx, "deltaY": 60 * grid.dy, "type_oxy": 0}).items()
    }
    for end, month in (("first", ocean.timeline.middles[0]), ("last", ocean.timeline.middles[-1])):
        parts = zip(("year", "month", "day"), (*month_label(month).split("-"), "15"), strict=True)
        changes |= {f"save_{end}_date@{part}": str(int(text)) for part, text in parts}
    return changes


def _fishery_data(template: Parfile, folder: Path) -> dict[str, str]:
    paths, species, changes = version4.run_files(template, False).paths, template.species, {}
    data = {"file_catch_data": paths.get("catch", []), "file_frq_data": paths.get("lengths", [])}
    if all(path.is_file() for own in data.values() for path in own):
        for tag, own in data.items():
            for i, path in enumerate(own, 1):
                changes[f"{tag}/{species}@file{i}"] = name = f"{tag.split('_')[1]}_{i}.txt"
                shutil.copyfile(path, folder / name)
        return changes
    warnings.warn(
        f"The fishery data of {template.path} are missing, so the exported run is unfished.", SeapodymWarning, 4
    )
    zeros = " ".join("0" * template.integer("nb_fishery@value", 0))
    return {f"mask_fishery_sp/{species}": zeros, f"frq_likelihood@{species}": "0"}


def _write_start(parfile: Parfile, ocean: Ocean) -> None:
    """Unfished, after two life spans in the first year's ocean, from a thin population of all ages everywhere."""
    grid = ocean.domain(1).grid
    species = read_species(parfile)
    file, cohorts = parfile.path.parent / f"init/{species.name}_cohorts.dym", np.arange(species.cohorts) + 1
    write_maps(
        file, np.exp(-5 * cohorts / len(cohorts))[:, None, None] * grid.sea, grid.lon, grid.lat, cohorts, grid.layers
    )
    plan = version4.read_plan(parfile, habitat_only=False)
    plan = replace(plan, fishing=Fishing(), months=replace(plan.months, count=min(plan.months.count, 12)))
    model, values = plan.load(available_cores(), 1 << 30)[0], plan.parameters.values_with(None)
    for _ in range(-(-2 * species.cohorts // plan.months.count)):
        state = Evaluator(model, available_cores(), 1 << 30).simulate(values, [])[0]["final_density"]
        model = model.with_start(state)
    write_maps(
        file,
        state.assign_coords(lon=grid.unwrap(state["lon"].to_numpy())).sortby("lon"),
        grid.lon,
        grid.lat,
        cohorts,
        grid.layers,
        True,
    )


def export_run(data: xr.Dataset, folder: str | os.PathLike[str], parfile: str | os.PathLike[str]) -> None:
    template, folder = Parfile(parfile), Path(folder).expanduser()
    optional = [name for name, tag in OPTIONAL.items() if name in data and tag in template.tags]
    ocean = Ocean(data, data.encoding.get("source", "The forcing"), needed=[*VARIABLES, *optional])
    if template.is_version2 or "strdir_init" not in template.tags:
        raise InputError(
            f"{template.path}: give the version 4 parfile of a population run, whose species is to be used."
        )
    if ocean.wrap or ocean.layers != 3 or ocean.timeline.step_days != DAYS_PER_MONTH:
        raise InputError(
            f"{ocean.source}: an exported run needs three layers, monthly steps and a box short of the globe."
        )
    if folder.exists():
        raise OutputError(f"{folder} already exists. Choose a new folder.")
    ocean.validate()
    warn_of(
        f"{template.path} uses <{tag}>, but the forcing has no {name} for its months. "
        "The exported run goes without it, which changes the results."
        for name, tag in OPTIONAL.items()
        if name not in optional and template.optional(f"{tag}@value")
    )
    with atomic_path(folder, overwrite=False) as draft:
        (draft / "output").mkdir(parents=True)
        changes = _write_fields(ocean, template, draft) | _fishery_data(template, draft)
        places = {"strdir": "./", "strdir_fisheries": "./", "strdir_init": "init/", "strdir_output": "output/"}
        changes |= {f"{tag}@value": place for tag, place in places.items() if tag in template.tags}
        absent = [tag for tag in OPTIONAL.values() if f"{tag}@value" not in changes]
        (draft / "parfile.xml").write_text(template.changed(changes, absent), encoding="utf-8")
        here = {"strdir@value": str(draft.absolute()), "strdir_fisheries@value": str(draft.absolute())}
        _write_start(Parfile(draft / "parfile.xml", template.changed(changes | here, absent)), ocean)
