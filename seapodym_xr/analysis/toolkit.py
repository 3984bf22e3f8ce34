"""The analyses, as methods of an experiment."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Literal, Self

import xarray as xr

from seapodym_xr.analysis.datasets import finished, require_count
from seapodym_xr.analysis.fitting.fit import resumable_fit
from seapodym_xr.analysis.fitting.result import Fit, with_experiment
from seapodym_xr.analysis.parallel.jobs import Checkpoint, Job
from seapodym_xr.analysis.problem import Problem
from seapodym_xr.analysis.scenarios import ensembles
from seapodym_xr.analysis.scenarios.forcings import grid_warnings, members_for
from seapodym_xr.analysis.uncertainty import biomass
from seapodym_xr.analysis.uncertainty.biomass import Boxes
from seapodym_xr.analysis.uncertainty.hessian import STEP, find_hessian
from seapodym_xr.analysis.uncertainty.identifiability import data_alone, find_identifiability
from seapodym_xr.analysis.uncertainty.periods import fit_each_period, named_periods
from seapodym_xr.analysis.uncertainty.sensitivity import find_sensitivity
from seapodym_xr.analysis.uncertainty.starts import fit_from_many_starts, fit_with_spin_ups
from seapodym_xr.analysis.uncertainty.statistics import catch_statistics
from seapodym_xr.analysis.uncertainty.surfaces import Points, cost_on_grid, profile_likelihood
from seapodym_xr.analysis.uncertainty.taylor import taylor_test
from seapodym_xr.analysis.uncertainty.twin import fit_twins
from seapodym_xr.constants import MAX_EVALUATIONS, TWIN_DISTANCE
from seapodym_xr.errors import warn_of
from seapodym_xr.time import Period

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
        """Over the recipe's period as well as this one's."""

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

    def fit(
        self,
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        transform: Literal["sine"] | None = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> Fit:
        """Minimise the cost over the free parameters, within their bounds.

        The search runs in this process. Ctrl-C ends it early, and gives the best point so far.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's. The search starts from them.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        transform : "sine", optional
            Keep to the bounds with a sine, as the papers do. Every free parameter then needs both bounds.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        Fit
            The best point, why the search stopped there, and the experiment at those values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> fit = experiment.fit({"sustainable_speed": 1.0}, progress=False)
        >>> fit.converged
        True
        >>> round(fit.parameters["sustainable_speed"], 2)
        1.3
        """
        with Job("fit", [self._problem(overrides)], progress, checkpoint) as job:
            result = resumable_fit(job, job.problem, max_evaluations, self._provenance(), transform)
        return with_experiment(result, self.with_parameters(result.parameters))

    def hessian(
        self, overrides: Overrides = None, *, step: float = STEP, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """Standard errors and correlations of the free parameters, from the Hessian of the cost.

        Each column is a central difference of exact gradients. If the matrix is not positive definite, the errors are
        NaN and there is a warning.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        step : float
            The step of the differences, relative to each parameter's size, from 1e-12 to 0.1.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``hessian``, ``covariance``, ``standard_error`` and ``correlation``, in natural units.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> errors = fitted.hessian(progress=False)
        >>> round(errors["standard_error"].sel(parameter="sustainable_speed").item(), 3)
        0.002
        """
        with Job("hessian", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, find_hessian(job, step), self._provenance())

    def identifiability(
        self, overrides: Overrides = None, *, twin: bool = False, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """Which free parameters the data can tell apart, and which to fix.

        It uses the Hessian without priors, scaled by the parameters' values.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        twin : bool
            Take the model's predictions as the data, so that it can be asked before any fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``condition_number``, ``eigenvalue`` and ``eigenvector``. ``to_fix`` ranks the parameters from the least
            determined, and ``gain`` is the factor by which fixing each lowers the condition number.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.identifiability(twin=True, progress=False)
        >>> found["to_fix"].values.tolist()
        ['sustainable_speed']
        """
        with Job("identifiability", [data_alone(self._problem(overrides), twin)], progress, checkpoint) as job:
            return finished(job.title, find_identifiability(job, twin), self._provenance())

    def sensitivity(
        self,
        overrides: Overrides = None,
        *,
        method: Literal["predictions", "bounds", "periods"] = "predictions",
        periods: int | Sequence[Period] = 3,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """How much the predictions or the cost depend on each free parameter.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        method : {"predictions", "bounds", "periods"}
            The slope of the squared predictions (SA-1), the change of the cost at each bound (SA-2), or the slope of
            the cost in each of several periods.
        periods : int or sequence of (first, last)
            For the method "periods": a number of equal parts, or the first and last month or day of each.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``sensitivity`` by parameter. "predictions" adds ``elasticity``, and "periods" each parameter's ``share``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.sensitivity(progress=False)
        >>> round(found["elasticity"].sel(prediction="catch", parameter="catchability/seine").item())
        2
        """
        with Job("sensitivity", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, find_sensitivity(job, method, periods), self._provenance())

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
        """Take these values as the truth, make data from them, and see whether a fit finds them again.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        noise : bool
            Draw the data from each likelihood. Otherwise they are the predictions themselves.
        replicates : int
            The number of fits.
        distance : float
            How far from the truth each fit starts, as a share of each range, from 0 to below 0.5.
        priors : bool
            Whether the cost includes the priors.
        seed : int
            Of the random numbers.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``truth``, and each replicate's fitted ``value``, ``relative_error`` and ``path``. With noise, also
            ``standard_error`` and the ``coverage`` of the 95% intervals.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.twin(progress=False)
        >>> found["value"].sel(replicate=0).values.round(4).tolist()
        [1.3, 0.003]
        """
        with Job("twin", [self._problem(overrides)], progress, checkpoint) as job:
            result = fit_twins(
                job,
                noise=noise,
                replicates=replicates,
                distance=distance,
                priors=priors,
                seed=seed,
                max_evaluations=max_evaluations,
                replaced_laws=self._replaced_laws(),
            )
            return finished(job.title, result, self._provenance())

    def likelihood_projection(
        self,
        axes: Mapping[str, Points],
        overrides: Overrides = None,
        *,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The cost on a grid of one or two parameters, with the others fixed.

        Parameters
        ----------
        axes : mapping
            For each parameter, its values, or a count of points between its bounds.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``cost``, which is NaN where the model fails. Its axes are named as the parameters, with "_" for "/".

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.likelihood_projection({"sustainable_speed": [1.0, 1.3, 1.6]}, progress=False)
        >>> found["cost"].idxmin().item()
        1.3
        """
        with Job("likelihood_projection", [self._problem(overrides, needs_free=False)], progress, checkpoint) as job:
            return finished(job.title, cost_on_grid(job, axes), self._provenance())

    def profile(
        self,
        name: str,
        points: Points = 9,
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """The least cost at each value of one parameter, with the others fitted, and its 95% interval.

        Parameters
        ----------
        name : str
            The parameter.
        points : int or sequence of float
            Its values, or a count of them. A count spans three standard errors each way, or the bounds if there is
            no error.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``cost_rise`` at each point, the ``estimate`` and its ``interval``. An end that was not found is NaN.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy").with_parameters(free=["sustainable_speed"])
        >>> found = experiment.profile("sustainable_speed", [1.29, 1.31], progress=False)
        >>> lower, upper = found["interval"].values.tolist()
        >>> 1.29 < lower < 1.3 < upper < 1.31
        True
        """
        with Job("profile", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, profile_likelihood(job, name, points, max_evaluations), self._provenance())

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
        """Fit from several starts, to see whether there are other minima.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        starts : int
            The number of fits. The first starts from these values, and the others fill a Latin hypercube.
        spread : float
            How far from these values a start may lie, as a share of each range, above 0 and at most 1.
        seed : int
            Of the random numbers.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            Each start's ``initial`` and fitted ``value``, ``cost`` and ``status``, and the ``best`` values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.multistart(starts=2, spread=0.1, progress=False)
        >>> found["value"].sel(parameter="sustainable_speed").values.round(2).tolist()
        [1.3, 1.3]
        """
        with Job("multistart", [self._problem(overrides)], progress, checkpoint) as job:
            result = fit_from_many_starts(job, starts, spread, seed, max_evaluations)
            return finished(job.title, result, self._provenance())

    def fit_periods(
        self,
        periods: Mapping[str, Period],
        overrides: Overrides = None,
        *,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """A fit with standard errors for each of several periods, to see whether they agree.

        Parameters
        ----------
        periods : mapping of str to (first, last)
            The first and last month or day of each, by name. Each is run as `with_period` does.
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``value``, ``standard_error``, ``cost`` and ``status`` by period.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> years = {"first": ("2001-01", "2001-12"), "second": ("2002-01", "2002-12")}
        >>> found = experiment.fit_periods(years, progress=False)
        >>> found["value"].sel(parameter="catchability/seine").values.round(3).tolist()
        [0.003, 0.003]
        """
        texts = named_periods(periods)
        experiment = self.with_parameters(overrides)
        problems = [experiment.with_period(*period)._problem(None) for period in texts.values()]
        with Job("fit_periods", problems, progress, checkpoint) as job:
            return finished(job.title, fit_each_period(job, texts, max_evaluations), self._provenance())

    def refit(
        self,
        overrides: Overrides = None,
        *,
        spin_ups: int = 2,
        max_evaluations: int = MAX_EVALUATIONS,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Fit, build the start state from the fitted values, and fit again.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        spin_ups : int
            How many times the start state is built again.
        max_evaluations : int
            The most evaluations of the cost and gradient in one fit.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``value``, ``cost`` and ``start_change`` by round. ``start_density`` is the state that the last fit began
            from, for `with_start`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.refit(spin_ups=1, progress=False)
        >>> found["start_change"].sel(round=1).item() < 0.01
        True
        """
        experiment = self.with_parameters(overrides)
        state = experiment._start_state()  # a model that cannot spin up is refused before any fit

        def restarted(start: xr.DataArray, values: Overrides) -> Problem:
            return experiment.with_parameters(values).with_start(start)._problem(None)

        with Job("refit", [experiment._problem(None)], progress, checkpoint) as job:
            result = fit_with_spin_ups(job, state, experiment.spin_up, restarted, spin_ups, max_evaluations)
            return finished(job.title, result, self._provenance())

    def check_gradient(
        self, overrides: Overrides = None, *, progress: bool = True, checkpoint: Checkpoint = None
    ) -> xr.Dataset:
        """The Taylor test: differences of the cost, over steps from 1e-1 to 1e-7, beside the exact gradient.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``gradient``, ``difference`` and their ``ratio`` by step, and whether each parameter ``passed``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> experiment.check_gradient({"sustainable_speed": 1.0}, progress=False).attrs["message"]
        'Every gradient passes.'
        """
        with Job("check_gradient", [self._problem(overrides)], progress, checkpoint) as job:
            return finished(job.title, taylor_test(job), self._provenance())

    def fit_statistics(self, overrides: Overrides = None, *, fitted: Period | None = None) -> xr.Dataset:
        """How well each fishery's predicted catches match the observed, in and outside the fitted period.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        fitted : (first, last), optional
            The first and last month or day that count as fitted. By default that is this experiment's period, and
            after `with_period` the rest of the recipe's is held out.

        Returns
        -------
        xarray.Dataset
            ``spatial_correlation`` by month and ``spearman`` by year. Their summaries, such as
            ``mean_spatial_correlation``, are by ``part``: "fitted" or "held_out".

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.fit_statistics(fitted=("2001-01", "2001-12"))
        >>> found["mean_spatial_correlation"].sel(fishery="seine", part="held_out").item() > 0.9
        True
        """
        experiment = self.with_parameters(overrides)
        problem = experiment._problem(None, needs_free=False)
        whole = experiment._whole()
        whole_problem = None if whole is experiment else whole._problem(None, needs_free=False)
        return finished("fit_statistics", catch_statistics(problem, whole_problem, fitted), self._provenance())

    def biomass_errors(
        self,
        overrides: Overrides = None,
        *,
        hessian: xr.Dataset | None = None,
        regions: Boxes = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass through time, with the standard error that the free parameters give it.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        hessian : xarray.Dataset, optional
            The result of `hessian` at these values, if you have it already.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` and ``standard_error`` in tonnes, by time, stage and any regions.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> found = fitted.biomass_errors(regions={"west": (140, 170, -12, 12)}, progress=False)
        >>> (found["standard_error"] / found["biomass"]).max().item() < 0.01
        True
        """
        with Job("biomass_errors", [self._problem(overrides)], progress, checkpoint) as job:
            curvature = find_hessian(job) if hessian is None else hessian
            return finished(
                job.title, biomass.biomass_errors(job, curvature, biomass.boxes(regions)), self._provenance()
            )

    def fishing_impact(
        self,
        overrides: Overrides = None,
        *,
        regions: Boxes = None,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass with fishing and without, from the same start state.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` and ``unfished_biomass`` in tonnes, and ``impact``: the share that fishing has removed.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> experiment = sx.open_experiment("toy")
        >>> found = experiment.fishing_impact(progress=False)
        >>> 0 < found["impact"].sel(stage="adult").isel(time=-1).item() < 0.2
        True
        """
        experiment = self.with_parameters(overrides)
        problems = [experiment._unchecked(), experiment.without_fishing()._unchecked()]
        with Job("fishing_impact", problems, progress, checkpoint) as job:
            return finished(job.title, ensembles.fishing_impact(job, biomass.boxes(regions)), self._provenance())

    def ensemble(
        self,
        overrides: Overrides = None,
        *,
        forcings: Mapping[str, Forcing] | None = None,
        hessian: xr.Dataset | None = None,
        draws: int = 0,
        regions: Boxes = None,
        seed: int = 0,
        progress: bool = True,
        checkpoint: Checkpoint = None,
    ) -> xr.Dataset:
        """Biomass for several forcings, and for draws of the parameters.

        Parameters
        ----------
        overrides : mapping of str to float, optional
            Parameter values to use in place of the experiment's.
        forcings : mapping, optional
            Datasets or files, by name, as for `with_forcing`. By default, the experiment's forcing alone.
        hessian : xarray.Dataset, optional
            The result of `hessian` at these values. Draws need it.
        draws : int
            How many sets of values to draw from its covariance, within the bounds.
        regions : mapping, optional
            Boxes, masks or polygons, by name. A box is (west, east, south, north). By default, the whole grid.
        seed : int
            Of the random numbers.
        progress : bool
            Whether to show how far it has come.
        checkpoint : str or path, optional
            A file that keeps finished work, from which a second call resumes.

        Returns
        -------
        xarray.Dataset
            ``biomass`` in tonnes by forcing, draw, time and stage, and each draw's ``value``. Draw 0 has these values.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> fitted = sx.open_experiment("toy").fit(progress=False).experiment
        >>> found = fitted.ensemble(hessian=fitted.hessian(progress=False), draws=3, progress=False)
        >>> dict(found["biomass"].sizes)
        {'forcing': 1, 'draw': 4, 'time': 24, 'stage': 3}
        """
        require_count("seed", seed, 0)
        experiment = self.with_parameters(overrides)
        members = members_for(forcings, experiment, experiment.with_forcing)
        warn_of(grid_warnings({name: member._grid() for name, member in members.items()}))
        with Job("ensemble", [member._unchecked() for member in members.values()], progress, checkpoint) as job:
            result = ensembles.ensemble(job, list(members), hessian, draws, seed, biomass.boxes(regions))
            return finished(job.title, result, self._provenance())
