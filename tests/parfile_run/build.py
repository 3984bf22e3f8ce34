"""Write a synthetic SEAPODYM 4 run directory."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from parfile_run import fleets

from seapodym_xr import Experiment, open_experiment
from seapodym_xr.config.parfile import settings
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.io.dym_backend import write_dym
from seapodym_xr.io.files.atomic import atomic_path, write_text
from seapodym_xr.ocean.synthetic.pacific import pacific_depth, synthetic_ocean

PERTURBATION = 0.15  # of each parameter's range


def _write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with atomic_path(path, overwrite=True) as draft:
        draft.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))


def _write_ocean(folder: Path, ocean: xr.Dataset) -> None:
    _write_rows(folder / "mask.txt", ocean["mask"].to_numpy()[::-1])
    _write_rows(folder / "topo.txt", np.array([0, 0.5, 0.9, 1])[ocean["mask"].to_numpy()[::-1]])
    for name, field in ocean.drop_vars("el_nino").items():
        if "layer" in field.dims:
            files = {f"{name}_{layer}": maps for layer, maps in enumerate(field)}
        elif "forage" in field.dims:
            files = {f"forage/Fbiom_{maps['forage'].item()}": maps for maps in field}
        else:
            files = {str(name): field}
        for stem, maps in files.items():
            write_dym(maps, folder / f"{stem}.dym", overwrite=True)


def _write_catch(path: Path, records: pd.DataFrame) -> None:
    counts = records.groupby("fishery", sort=False).size()
    rows = [
        (r.fishery[1:], r.year, r.month, 15, r.fishery[0], r.lat, r.lon, r.resolution, r.effort, r.catch)
        for r in records.itertuples()
    ]
    header = "f", "yr", "mm", "dd", "gr", "lat", "lon", "res", "E", "C"
    _write_rows(path, [[len(counts)], counts.tolist(), header, *rows])


def _write_lengths(path: Path, samples: list[list[object]]) -> None:
    edges, regions = fleets.BIN_EDGES, [(i, *box) for i, box in enumerate(fleets.REGIONS.values(), 1)]
    bins, header = (len(edges) - 1, edges[0], edges[1] - edges[0]), ("yr", "qtr", "mo", "f", "reg", "counts")
    _write_rows(path, [(len(regions), len(regions), len(samples)), *regions, bins, header, *samples])


def write_run(folder: Path, cell_size: int = 2, years: int = 4, seed: int = 0) -> Path:
    """Write forcing, a spun-up start state, fishery data and a parfile with the true values. Returns the parfile."""
    rng, path, template = (
        np.random.default_rng(seed),
        folder.absolute() / "parfile.xml",
        Parfile(Path(__file__).with_name("parfile.xml")),
    )
    changes = {f"delta{axis}@value": str(60 * cell_size) for axis in "XY"}
    first_year = settings.read_months(template).start // 12
    changes["save_last_date@year"] = str(first_year + years - 1)
    write_text(path, template.changed(changes), overwrite=True)
    parfile = Parfile(path)
    species, fisheries = settings.read_species(parfile), settings.read_fisheries(parfile)
    limits = (parfile.number(f"{tag}@value") for tag in ("longitudeMin", "longitudeMax", "latitudeMin", "latitudeMax"))
    depth = pacific_depth(2, *limits).coarsen(lat=cell_size // 2, lon=cell_size // 2).median()
    ocean = synthetic_ocean(depth, first_year, years, 30, seed)
    ocean["time"] = ocean["time"].dt.year + (ocean["time"].dt.month - 0.5) / 12
    _write_ocean(folder / "ocean", ocean)
    records = fleets.effort_records(ocean, rng)
    catch_file, length_file = folder / "fisheries/catch.txt", folder / "fisheries/lengths.txt"
    _write_lengths(length_file, [])
    _write_catch(catch_file, records.assign(catch=0.01))

    def run_from(start: xr.DataArray) -> xr.Dataset:
        write_dym(start, folder / f"ocean/init/{species.name}_cohorts.dym", overwrite=True)
        return open_experiment(path).simulate()

    survival = xr.DataArray(50 * np.exp(-0.25 * np.arange(species.cohorts.count)), dims="cohort")
    run = run_from(survival * (ocean["sst"].isel(time=0, drop=True) > 24))
    for _ in range(4 // years - 1):  # spin up for about four years in all
        run = run_from(run["final_density"])
    for fishery in fisheries:
        own = records["fishery"] == fishery.name
        records.loc[own, "catch"] = 0.0 if fishery.has_effort else fleets.removed_catch(run, records[own])
    _write_catch(catch_file, records)
    run = run_from(run["final_density"])
    for fishery in fisheries:
        if fishery.has_effort:
            own = records["fishery"] == fishery.name
            records.loc[own, "catch"] = fleets.noisy_catch(run, records[own], fishery.name, rng)
    _write_catch(catch_file, records)
    _write_lengths(length_file, [row for f in fisheries for row in fleets.length_samples(run, f, species, rng)])
    return path


def perturbed_start(experiment: Experiment) -> dict[str, float]:
    """Each free parameter moved by a share of its range, alternately up and down."""
    free = {name: parameter for name, parameter in experiment.parameters.items() if parameter.free}
    return {name: p.value + (-1) ** i * PERTURBATION * (p.upper - p.lower) for i, (name, p) in enumerate(free.items())}
