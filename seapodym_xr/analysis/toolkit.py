"""The analyses, as methods of an experiment."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.analysis.datasets import by_parameter, require_bounds, require_count
from seapodym_xr.analysis.fitting.fit import fit
from seapodym_xr.analysis.fitting.result import Fit
from seapodym_xr.analysis.parallel.jobs import Checkpoint, Job
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.scenarios import ensembles as projection
from seapodym_xr.analysis.uncertainty import biomass, identifiability, sensitivity, statistics, surfaces, taylor, twin
from seapodym_xr.analysis.uncertainty.hessian import STEP, find_hessian
from seapodym_xr.analysis.uncertainty.starts import convergence, fit_variables, multistart, over_periods
from seapodym_xr.analysis.uncertainty.twin import recoverable
from seapodym_xr.constants import MAX_EVALUATIONS, TWIN_DISTANCE
from seapodym_xr.errors import InputError, SeapodymWarning, warn_of
from seapodym_xr.io.stored.results import stamp
from seapodym_xr.time import Period, months_of

Overrides = Mapping[str, float] | None
Forcing = xr.Dataset | str | os.PathLike[str]


class Toolkit(ABC):
    """Analyses vary the free parameters, about the experiment's values or ``overrides``.

    Their tasks run on the current ``distributed.Client``, or else on this machine's threads. With ``checkpoint``, a
    file name, finished tasks are saved there, and a second call resumes.
    """

    @abstractmethod
    def _problem(self, overrides: Overrides, needs_free: bool = True) -> Problem:
        """Checked, so that a fault shows before the long work."""

    @abstractmethod
    def _unchecked(self) -> Problem:
        """For runs that are too long to try out first."""

    def _grid(self) -> str:
        return ""

    def _replaced_laws(self) -> list[str]:
        return []

    @abstractmethod
    def _provenance(self) -> dict[str, str]: ...

    @abstractmethod
    def _whole(self) -> Self:
        """Over the recipe's own period as well as this one's."""

    @abstractmethod
    def with_parameters(self, values: Overrides = None) -> Self: ...

    @abstractmethod
    def with_period(self, first: str | None = None, last: str | None = None) -> Self: ...

    @abstractmethod
    def with_start(self, state: xr.DataArray) -> Self: ...

    @abstractmethod
    def with_forcing(self, forcing: Forcing) -> Self: ...

    @abstractmethod
    def without_fishing(self) -> Self: ...

    @abstractmethod
    def _start_state(self) -> xr.DataArray: ...

    @abstractmethod
    def spin_up(self, overrides: Overrides = None) -> xr.DataArray: ...

    def _job(self, title: str, overrides: Overrides, progress: bool, checkpoint: Checkpoint) -> Job:
        return Job(title, [self._problem(overrides)], progress, checkpoint)

    def _finished(self, title: str, result: xr.Dataset) -> xr.Dataset:
        if doubts := result.attrs.get("doubts"):
            warnings.warn(doubts, SeapodymWarning, stacklevel=3)
        result.attrs = (
            stamp(title, title.replace("_", " ").capitalize()) | self._provenance() | {"message": ""} | result.attrs
        )
        return result

    def fit(
        self,
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        transform: Literal["sine"] | None = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> Fit:
        """Minimise the cost over the free parameters, within their bounds, in this process.

        ``transform="sine"`` keeps to the bounds as the papers do. Ctrl-C ends the search early, and gives the best
        point so far.
        """
        if transform not in (None, "sine"):
            raise InputError(f'The transform is {transform!r}. It can only be "sine" or None.')
        with self._job("fit", overrides, progress, checkpoint) as job:
            if transform:
                require_bounds(job.parameters, job.parameters.free)
            return self._fit(job, job.problem, 0, max_evaluations, bool(transform))

    def _fit(self, job: Job, problem: Problem, label: int, max_evaluations: int, sine: bool = False) -> Fit:
        objective = job.remembering(problem.objective({}, problem.parameters.free), label)
        result = fit(objective, problem.parameters, max_evaluations, job.progress, self._provenance(), sine)
        return Fit(result._data, self.with_parameters(result.parameters))

    def hessian(
        self, overrides: Overrides = None, *, step: float = STEP, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """``hessian``, ``covariance``, ``standard_error`` and ``correlation``, in natural units.

        Each column is a central difference of exact gradients, over ``step`` times the parameter's size. If the matrix
        is not positive definite, the errors are NaN and there is a warning.
        """
        if not 1e-12 <= step <= 0.1:
            raise InputError(f"The step is relative, from 1e-12 to 0.1, and cannot be {step}.")
        with self._job("hessian", overrides, progress, checkpoint) as job:
            return self._finished(job.title, find_hessian(job, step))

    def identifiability(
        self, overrides: Overrides = None, *, twin: bool = False, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """The condition number and eigenvectors of the scaled Hessian without priors, and the parameters to fix.

        With ``twin`` the data are the model's own predictions, so that it can be asked before any fit.
        """
        problem = self._problem(overrides).without_priors()
        problem = problem.with_own_data(None) if twin else problem
        names = recoverable(problem, noise=not twin)
        with Job("identifiability", [problem], progress, checkpoint) as job:
            curvature = find_hessian(job, STEP, names)
            return self._finished(job.title, identifiability.identifiability(job.parameters, curvature))

    def sensitivity(
        self,
        overrides: Overrides = None,
        *,
        method: Literal["predictions", "bounds", "periods"] = "predictions",
        periods: int | Sequence[Period] = 3,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Of the ``predictions`` (SA-1), of the cost at the ``bounds`` (SA-2), or of the cost in several ``periods``.

        ``periods`` is a number of equal parts, or a list of (first month, last month).
        """
        methods = {"predictions": sensitivity.of_predictions, "bounds": sensitivity.at_bounds}
        if method not in (*methods, "periods"):
            raise InputError(f"The method is {method!r}. Choose from {', '.join(methods)} and periods.")
        with self._job("sensitivity", overrides, progress, checkpoint) as job:
            result = sensitivity.by_period(job, periods) if method == "periods" else methods[method](job)
            return self._finished(job.title, result.assign_attrs(method=method))

    def twin(
        self,
        overrides: Overrides = None,
        *,
        noise: bool = False,
        replicates: int = 1,
        distance: float = TWIN_DISTANCE,
        priors: bool = True,
        seed: int = 0,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Take these values as the truth, make data from them, and fit from ``distance`` of each range away.

        With ``noise`` the data are drawn from each likelihood, and the coverage of 95% intervals is counted.
        """
        require_count("seed", seed, 0)
        with self._job("twin", overrides, progress, checkpoint) as job:
            result = twin.twin(job, noise, replicates, distance, seed, priors, max_evaluations)
            if noise and (own := [name for name in self._replaced_laws() if name.endswith("misfit")]):
                result.attrs["doubts"] = f"The noise is that of the usual likelihoods, not of your {' or '.join(own)}."
                result.attrs["message"] += f" {result.attrs['doubts']}"
            return self._finished(job.title, result)

    def likelihood_projection(
        self,
        axes: Mapping[str, surfaces.Points],
        overrides: Overrides = None,
        *,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The cost on a grid of one or two parameters. Each has its values, or a count of points between its bounds."""
        with Job("likelihood_projection", [self._problem(overrides, needs_free=False)], progress, checkpoint) as job:
            return self._finished(job.title, surfaces.projection(job, axes))

    def profile(
        self,
        name: str,
        points: surfaces.Points = 9,
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The least cost at each value of one parameter, with the others fitted, and its 95% interval.

        A count of points spans three standard errors each way, or the bounds if there is no error.
        """
        with self._job("profile", overrides, progress, checkpoint) as job:
            return self._finished(job.title, surfaces.profile(job, name, points, max_evaluations))

    def multistart(
        self,
        overrides: Overrides = None,
        *,
        starts: int = 8,
        spread: float = 1.0,
        seed: int = 0,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit from these values, and from others within ``spread`` of each range of them."""
        require_count("seed", seed, 0)
        with self._job("multistart", overrides, progress, checkpoint) as job:
            return self._finished(job.title, multistart(job, starts, spread, seed, max_evaluations))

    def fit_periods(
        self,
        periods: Mapping[str, Period],
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """A fit with standard errors for each named (first month, last month), each run as `with_period` does."""
        if not isinstance(periods, Mapping) or not periods or not all(map(months_of, periods.values())):
            raise InputError('Give the periods with names, as {"E1": ("1980-01", "1990-12")}.')
        own = self.with_parameters(overrides)
        problems = [own.with_period(*period)._problem(None) for period in periods.values()]
        with Job("fit_periods", problems, progress, checkpoint) as job:
            return self._finished(job.title, over_periods(job, periods, max_evaluations))

    def refit(
        self,
        overrides: Overrides = None,
        *,
        spin_ups: int = 2,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit, then ``spin_ups`` times build the start state from the fitted values and fit again.

        ``start_density`` is the state that the last fit began from, for `with_start`.
        """
        require_count("spin_ups", spin_ups)
        current, fits, changes = self.with_parameters(overrides), [], [np.nan]
        state = current._start_state()  # a model that cannot spin up is refused before any fit
        with current._job("refit", None, progress, checkpoint) as job:
            for index in range(spin_ups + 1):
                if index:
                    earlier, state = state, current.spin_up()
                    changes.append(float(abs(state - earlier).sum() / earlier.sum()))
                    current = current.with_start(state)
                result = current._fit(job, current._problem(None), index, max_evaluations)
                if result.status == "interrupted":
                    raise KeyboardInterrupt
                current, values = result.experiment, [result.parameters[name] for name in job.parameters.free]
                fits.append({"values": values, "cost": result.cost, "status": result.status, "message": result.message})
        variables = fit_variables("round", fits) | {
            "start_change": ("round", changes, "share by which the start state changed")
        }
        found = by_parameter(job.parameters, job.parameters.free, variables, round=np.arange(len(fits), dtype=np.int32))
        message = f"{convergence(fits)} The last spin-up changed the start state by {changes[-1]:.2%}."
        return self._finished(job.title, found.assign(start_density=state).assign_attrs(message=message))

    def check_gradient(
        self, overrides: Overrides = None, *, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """The Taylor test: differences of the cost, over steps from 1e-1 to 1e-7, beside the exact gradient."""
        with self._job("check_gradient", overrides, progress, checkpoint) as job:
            return self._finished(job.title, taylor.check_gradient(job))

    def fit_statistics(self, overrides: Overrides = None, *, fitted: Period | None = None) -> xr.Dataset:
        """Each fishery's monthly spatial correlation and yearly rank correlation, in and outside the fitted period.

        That is by default this experiment's period, and after `with_period` the rest of the recipe's is held out.
        """
        own = self.with_parameters(overrides)
        problem, whole = own._problem(None, needs_free=False), own._whole()
        catches = problem.catches()
        if whole is not own:
            others = whole._problem(None, needs_free=False).catches()
            outside = others[~others["month"].between(*problem.span)]
            catches = pd.concat([catches, outside], ignore_index=True)
        window = problem.span if fitted is None else ((months := months_of(fitted)).start, months.stop)
        return self._finished("fit_statistics", statistics.fit_statistics(catches, window))

    def biomass_errors(
        self,
        overrides: Overrides = None,
        *,
        hessian: xr.Dataset | None = None,
        regions: Mapping[str, Sequence[float]] | None = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass through time with its standard error, in all or in (west, east, south, north) boxes.

        Give the ``hessian`` at these values if you have it already.
        """
        with self._job("biomass_errors", overrides, progress, checkpoint) as job:
            curvature = find_hessian(job, STEP) if hessian is None else hessian
            return self._finished(job.title, biomass.biomass_errors(job, curvature, biomass.boxes(regions)))

    def fishing_impact(
        self,
        overrides: Overrides = None,
        *,
        regions: biomass.Boxes = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass with fishing and without, and the share that fishing has removed."""
        own = self.with_parameters(overrides)
        with Job("fishing_impact", [own._unchecked(), own.without_fishing()._unchecked()], progress, checkpoint) as job:
            return self._finished(job.title, projection.fishing_impact(job, biomass.boxes(regions)))

    def ensemble(
        self,
        overrides: Overrides = None,
        *,
        forcings: Mapping[str, Forcing] | None = None,
        hessian: xr.Dataset | None = None,
        draws: int = 0,
        regions: biomass.Boxes = None,
        seed: int = 0,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass for each named forcing, at these values and at ``draws`` others from the ``hessian``'s covariance."""
        require_count("seed", seed, 0)
        if forcings is not None and not (isinstance(forcings, Mapping) and forcings):
            raise InputError('Give the forcings with names, as {"IPSL": "ipsl.zarr"}.')
        own = self.with_parameters(overrides)
        members = {name: own.with_forcing(one) for name, one in forcings.items()} if forcings else {"own": own}
        if len(set((grids := {name: one._grid() for name, one in members.items()}).values())) > 1:
            warn_of([f"The forcings have different grids, so their totals may differ by area alone: {grids}."])
        with Job("ensemble", [one._unchecked() for one in members.values()], progress, checkpoint) as job:
            result = projection.ensemble(job, list(members), hessian, draws, seed, biomass.boxes(regions))
            return self._finished(job.title, result)
