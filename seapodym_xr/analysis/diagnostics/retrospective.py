"""Whether estimates of the latest biomass drift one way as years of data are added (Mohn 1999)."""

from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.diagnostics.peels import at_each_fit, by_peel, fit_peels
from seapodym_xr.analysis.parallel.jobs import Job, Task
from seapodym_xr.analysis.problem import Problem, Values
from seapodym_xr.analysis.uncertainty.biomass import Boxes
from seapodym_xr.errors import UnstableError


def _fitted_biomass(problem: Problem, values: Values, regions: Boxes) -> Any:
    return problem.biomass(values, regions).values.tolist()


def find_retrospective(job: Job, regions: Boxes, max_evaluations: int) -> xr.Dataset:
    """The job's problems are those of `peeled_problems`."""
    template = job.problem.biomass({}, regions).drop_attrs(deep=False)  # so a fault in a region shows before the fits
    fits = fit_peels(job, range(len(job.problems)), max_evaluations)
    if fits[0]["status"] == "failed":
        raise UnstableError(f"The fit to all the data fails: {fits[0]['message']}")
    series = at_each_fit(job, fits, lambda peel, values: Task(_fitted_biomass, (values, regions), peel))
    tonnes = np.full((len(fits), *template.shape), np.nan)
    differences = np.full((len(fits), *template.shape[1:]), np.nan)
    for peel, values in series.items():
        last = len(values) - 1
        tonnes[peel, : last + 1] = values
        if peel:
            differences[peel] = tonnes[peel, last] / np.where(tonnes[0, last] > 0, tonnes[0, last], np.nan) - 1
    biomass = xr.DataArray(tonnes, template.coords, ("peel", *template.dims))
    difference = xr.DataArray(differences, template.isel(time=0, drop=True).coords, ("peel", *template.dims[1:]))
    rho = difference.mean("peel")
    adults = rho.sel(stage="adult")
    if regions:
        texts = [f"{value:+.3f} in {region}" for region, value in adults.to_series().items()]
    else:
        texts = [f"{adults.item():+.3f}"]
    return by_peel(job, fits, f"Mohn's rho of the adult biomass is {', '.join(texts)}.").assign(
        biomass=biomass.assign_attrs(units="t", long_name="biomass at each peel's fitted values"),
        relative_difference=difference.assign_attrs(long_name="a peel's last biomass over that of peel 0, less 1"),
        mohns_rho=rho.assign_attrs(long_name="mean relative difference over the peels"),
    )
