"""From the options that say which experiment is meant to that experiment."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from seapodym_xr.analysis.fitting.result import bounds_of, open_fit
from seapodym_xr.cli.options import named, period_of
from seapodym_xr.constants import DEFAULT_MEMORY
from seapodym_xr.errors import InputError, SeapodymWarning
from seapodym_xr.experiment import Experiment
from seapodym_xr.io.files.locations import is_url, plain_location
from seapodym_xr.opening import open_experiment


@dataclass(frozen=True)
class Request:
    parfile: Path
    habitat_only: bool
    quirks_off: list[str] | None
    threads: int | None
    memory: str = DEFAULT_MEMORY
    values: list[str] | None = None
    from_fit: Path | None = None
    free: list[str] | None = None
    period: str | None = None

    def open(self) -> Experiment:
        quirks = dict.fromkeys(self.quirks_off or [], False)
        experiment = open_experiment(
            self.parfile,
            habitat_only=self.habitat_only or None,
            quirks=quirks,
            threads=self.threads,
            memory=self.memory,
        )
        values = {}
        for name, text in named(self.values or [], "NAME=VALUE, such as MSS_species=1.2").items():
            try:
                values[name] = float(text)
            except ValueError:
                raise InputError(f"--set {name}={text}: write NAME=VALUE, such as MSS_species=1.2.") from None
        experiment = experiment.with_parameters(values)
        if self.from_fit:
            experiment = _with_fitted(experiment, self.from_fit, self.period)
        experiment = experiment.with_parameters(values, free=self.free or None)
        return experiment.with_period(*period_of(self.period)) if self.period else experiment


def _with_fitted(experiment: Experiment, path: Path, period: str | None) -> Experiment:
    """Its free parameters are taken, with their values and bounds, and so are its weights if the recipe has none.

    Anything else that differs is pointed out.
    """
    fit = open_fit(path)
    current = experiment.parameters
    fixed = {name: value for name, value in fit.parameters.items() if name not in fit.gradient and name in current}
    differences = [f"{name} = {value:g}" for name, value in fixed.items() if value != current[name].value]
    here = (experiment.with_period(*period_of(period)) if period else experiment).config.provenance()
    if (changes := fit.attrs.get("model_changes")) != here.get("model_changes"):
        differences.append(changes or "the recipe's own model and period")
    if experiment.weights and fit.weights != experiment.weights:
        differences.append(f"the weights {fit.weights}" if fit.weights else "no weights")
    elif fit.weights:
        experiment = experiment.with_weights(fit.weights)
    if differences:
        warnings.warn(
            f"{path} was fitted under other conditions, which are not taken over: {'; '.join(differences)}.",
            SeapodymWarning,
            1,
        )
    values = {name: fit.parameters[name] for name in fit.gradient}
    return experiment.with_parameters(values, free=bounds_of(fit))


@contextmanager
def checkpoint_for(output: str | Path | None, chosen: Path | None, start: Path | None = None) -> Iterator[Path | None]:
    """One that was chosen is kept. Otherwise there is one beside the output, until the work has ended well."""
    output = output and plain_location(output)
    if chosen and output and chosen.expanduser().resolve() == Path(output).expanduser().resolve():
        raise InputError(f"{chosen} cannot be both the checkpoint and the result. Rename either.")
    if chosen or not output or is_url(output):
        yield chosen
        return
    beside = Path(f"{output}.checkpoint").expanduser()
    result = Path(output).expanduser()
    goes_on = start and result.exists() and result.samefile(start)
    if goes_on and beside.exists() and beside.stat().st_mtime <= result.stat().st_mtime:
        beside.unlink()  # the fit that we start from already holds its best point
    yield beside
    beside.unlink(missing_ok=True)
