"""Write forcing as a whole run directory of SEAPODYM 4: DYM files, maps, a start state, fishery data and a parfile."""

import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from seapodym_xr.config.loading import load
from seapodym_xr.config.parfile import version4, version5_larvae
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import LAYERED, OPTIONAL
from seapodym_xr.config.parfile.settings import read_forage, read_species, read_step
from seapodym_xr.config.reading import read_config
from seapodym_xr.errors import InputError, OutputError, SeapodymWarning, warn_of
from seapodym_xr.io.dym import write_maps
from seapodym_xr.io.files.atomic import atomic_path
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.threads import available_cores
from seapodym_xr.ocean.base import SEAPODYM_FORCING, Domain
from seapodym_xr.ocean.dataset import DatasetOcean
from seapodym_xr.simulation.evaluator import Evaluator
from seapodym_xr.time import DAYS_PER_MONTH, Clock, Timeline, days_of

_MEMORY = 1 << 30


def _clock(timeline: Timeline) -> Clock:
    """The dates that the C++ program will give the steps."""
    year, month, day = days_of(timeline.dates[0])[0]
    return Clock((year, month, 15 if timeline.is_monthly else day), round(timeline.step_days))


def _levels(timeline: Timeline) -> Array:
    if timeline.is_monthly:
        return timeline.middles / 12
    clock = _clock(timeline)
    return np.array([clock.decimal_year(step) for step in range(timeline.count)])


def _write_fields(ocean: DatasetOcean, domain: Domain, template: Parfile, folder: Path) -> dict[str, str]:
    """Returns the parfile's changes."""
    grid = domain.grid
    files = {"strfile_pp@value": ("primary_production", ocean.data["primary_production"])}
    for name, tag in LAYERED.items():
        files |= {f"{tag}@layer{layer}": (f"{name}_{layer}", ocean.data[name][layer]) for layer in range(3)}
    files |= {f"{tag}@value": (name, ocean.data[name]) for name, tag in OPTIONAL.items() if name in ocean.data}
    changes = {place: f"{stem}.dym" for place, (stem, _) in files.items()}
    by_layers = {(group.day_layer, group.night_layer): index for index, group in enumerate(ocean.forage)}
    for group in read_forage(template):
        index = by_layers.get((group.day_layer, group.night_layer))
        if index is None:
            raise InputError(
                f"{ocean.source}: it has no forage group with the layers of {group.name} in {template.path}."
            )
        files[group.name] = f"forage/Fbiom_{group.name}", ocean.data["forage_biomass"][index]
    for stem, field in files.values():
        write_maps(folder / f"{stem}.dym", field, grid.lon, grid.lat, _levels(ocean.timeline), grid.layers)
    return changes | {"strdir_forage@value": "forage/"}


def _write_maps(domain: Domain, template: Parfile, folder: Path) -> dict[str, str]:
    """The mask and the topography."""
    grid = domain.grid
    np.savetxt(folder / "mask.txt", grid.layers[::-1], "%.6g")
    if "str_file_topo" not in template.tags:
        if np.any(domain.topography[grid.sea] != 1):
            warn_of([f"{template.path} has no <str_file_topo>, so the exported run goes without the topography."])
        return {"str_file_mask@value": "mask.txt"}
    np.savetxt(folder / "topography.txt", np.where(grid.sea, domain.topography, 0)[::-1], "%.6g")
    return {"str_file_mask@value": "mask.txt", "str_file_topo@value": "topography.txt"}


def _extent(domain: Domain) -> dict[str, str]:
    """The parfile's changes for the grid and the period."""
    grid = domain.grid
    numbers = {
        "longitudeMin": grid.west,
        "longitudeMax": grid.east,
        "latitudeMin": grid.south,
        "latitudeMax": grid.north,
        "deltaX": 60 * grid.dx,
        "deltaY": 60 * grid.dy,
        "type_oxy": 0,
    }
    changes = {f"{tag}@value": f"{value:.10g}" for tag, value in numbers.items()}
    for tag, step in (("save_first_date", 0), ("save_last_date", domain.timeline.count - 1)):
        date = _clock(domain.timeline).date(step)
        changes |= {f"{tag}@{part}": str(getattr(date, part)) for part in ("year", "month", "day")}
    return changes


def _without_own_places(template: Parfile) -> tuple[dict[str, str], list[str]]:
    """The changes, and the tags to remove, that take out what belongs to the template's own grid and period."""
    switches = "nb_EEZ@value", "mpa_simulation/isON@value", f"tag_likelihood@{template.species}"
    changes = {place: "0" for place in switches if template.find(place)}
    lost = [place for place in changes if template.find(place) not in ("0", "false")]
    dates = [tag for tag in ("first_recruitment_date",) if tag in template.tags]
    warn_of(
        f"{template.describe(place)} of {template.path} belongs to its own grid and period, so the exported run goes "
        "without it, which can change the results."
        for place in lost + dates
    )
    return changes, dates


def _fishery_data(template: Parfile, folder: Path) -> dict[str, str]:
    paths = version4.run_files(template, False).paths
    species = template.species
    data = {"file_catch_data": paths.get("catch", []), "file_frq_data": paths.get("lengths", [])}
    if not all(path.is_file() for files in data.values() for path in files):
        message = f"The fishery data of {template.path} are missing, so the exported run is unfished."
        warnings.warn(message, SeapodymWarning, 4)
        zeros = " ".join("0" for _ in range(template.integer("nb_fishery@value", 0)))
        return {f"mask_fishery_sp/{species}": zeros, f"frq_likelihood@{species}": "0"}
    changes = {}
    for tag, files in data.items():
        for number, path in enumerate(files, 1):
            name = f"{tag.split('_')[1]}_{number}.txt"
            changes[f"{tag}/{species}@file{number}"] = name
            shutil.copyfile(path, folder / name)
    return changes


def _write_start(parfile: Parfile, domain: Domain) -> None:
    """Unfished, after two life spans in the first year's ocean, from a thin population of all ages everywhere."""
    grid = domain.grid
    species = read_species(parfile)
    file = parfile.path.parent / f"init/{species.name}_cohorts.dym"
    levels = np.arange(len(species.length)) + 1
    thin = np.exp(-5 * levels / len(levels))[:, None, None] * grid.sea
    write_maps(file, thin, grid.lon, grid.lat, levels, grid.layers)
    timeline = domain.timeline
    pace = int(species.cohort_steps[1])
    steps = min(timeline.count, timeline.steps_in_a_year)
    steps = steps // pace * pace or steps  # so that each repeat ages as the one before
    config = read_config(parfile, habitat_only=False).unfished()
    config = config.with_table("run", last=_clock(timeline).timeline(range(steps)).label(-1))
    simulation = load(config, available_cores(), _MEMORY)
    for _ in range(-(-2 * len(levels) * pace // steps)):
        run = Evaluator(simulation, available_cores(), _MEMORY).simulate(config.spin_up_values, [])[0]
        simulation = simulation.with_start(run["final_density"])
    state = run["final_density"].assign_coords(lon=grid.unwrap(run["lon"].to_numpy())).sortby("lon")
    write_maps(file, state, grid.lon, grid.lat, levels, grid.layers, overwrite=True)


def export_run(data: xr.Dataset, folder: str | os.PathLike[str], parfile: str | os.PathLike[str]) -> None:
    template = Parfile(parfile)
    folder = Path(folder).expanduser()
    optional = [name for name, tag in OPTIONAL.items() if name in data and tag in template.tags]
    needed = [*SEAPODYM_FORCING, *optional]
    ocean = DatasetOcean(data, data.encoding.get("source", "The forcing"), needed=needed).select(needed)
    if template.is_version2 or "strdir_init" not in template.tags:
        raise InputError(
            f"{template.path}: give the version 4 parfile of a population run, whose species is to be used."
        )
    step = read_step(template)
    if ocean.layers != 3 or ocean.timeline.step_days != step:
        steps = "monthly steps" if step == DAYS_PER_MONTH else f"steps of {step} days"
        raise InputError(f"{ocean.source}: an exported run needs three layers, and {steps} as in {template.path}.")
    if folder.exists():
        raise OutputError(f"{folder} already exists. Choose a new folder.")
    ocean.validate()
    warn_of(
        f"{template.path} uses <{tag}>, but the forcing has no {name} for its months. "
        "The exported run goes without it, which changes the results."
        for name, tag in OPTIONAL.items()
        if name not in optional and template.optional(f"{tag}@value")
    )
    domain = ocean.domain()
    with atomic_path(folder, overwrite=False) as draft:
        (draft / "output").mkdir(parents=True)
        changes = _write_fields(ocean, domain, template, draft) | _write_maps(domain, template, draft)
        changes |= _extent(domain) | _fishery_data(template, draft) | version5_larvae.without_survey(template)
        places = {"strdir": "./", "strdir_fisheries": "./", "strdir_init": "init/", "strdir_output": "output/"}
        changes |= {f"{tag}@value": place for tag, place in places.items() if tag in template.tags}
        absent = [tag for tag in OPTIONAL.values() if f"{tag}@value" not in changes]
        switched_off, dates = _without_own_places(template)
        changes |= switched_off
        absent += dates
        (draft / "parfile.xml").write_text(template.changed(changes, absent), encoding="utf-8")
        here = {"strdir@value": str(draft.absolute()), "strdir_fisheries@value": str(draft.absolute())}
        _write_start(Parfile(draft / "parfile.xml", template.changed(changes | here, absent)), domain)
