"""What every kind of observation is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.comparison import Comparison
from seapodym_xr.observations.site import Site
from seapodym_xr.observations.tracers import Tracer
from seapodym_xr.parameters import Parameter

Fields = Mapping[str, list[Value]]  # each has one value, or one for each species or fishery
Samples = Sequence[list[Value]]  # what `sample` gave, by step
Values = Mapping[str, Value]

LARVAE_OUTPUT = "output larvae"  # a need for that output, where "larvae" is the role: those that a survey sees


class Observation(ABC):
    """A kind of data, which works with every formulation. Subclass it, and add one with `Experiment.with_observation`.

    Attributes
    ----------
    needs
        What it reads in each step: outputs such as "adult_biomass", or roles such as "exposed".
    parameters
        Those that it adds to the experiment.
    laws
        Those that it adds. They can be replaced like any other.
    has_data
        Whether anything of it is in the cost.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> from seapodym_xr.extend import Comparison, Observation
    >>> class Census(Observation):
    ...     needs = ("larvae",)
    ...     laws = {"census_misfit": lambda observed, predicted: (observed - predicted) ** 2 / 2}
    ...
    ...     def place(self, site):
    ...         self.misfit = site.law("census_misfit")
    ...
    ...     def sample(self, tape, step, fields):
    ...         return [tape.take(fields["larvae"][0], [0])]
    ...
    ...     def compare(self, tape, values, samples):
    ...         (last,) = samples[-1]
    ...         return {"census": Comparison.by_law(self.misfit, tape, values, [9], last, lambda rng: last.data)}
    >>> "census" in sx.open_experiment("toy").with_observation(Census()).simulate()["term"]
    True
    """

    needs: Sequence[str] = ()
    parameters: Mapping[str, Parameter] = {}
    laws: Mapping[str, Law] = {}
    has_data = True
    tracers: Mapping[str, Tracer] = {}  # further state. `sample` finds what each one sees under its name

    @abstractmethod
    def place(self, site: Site) -> None:
        """Find the cells and steps of the data. It is called once for each run, on a copy, and may set attributes."""

    def sample(self, tape: Tape, step: int, fields: Fields) -> list[Value]:
        """What the data see of one step. Each field is (cell,), or is for `Site.gather` if it varies by cohort."""
        return []

    @abstractmethod
    def compare(self, tape: Tape, values: Values, samples: Samples) -> dict[str, Comparison]:
        """The data beside their predictions, by name. ``values`` are the parameters', for laws."""

    def describe(self) -> dict[str, str]:
        """Labelled lines for `Experiment.check`."""
        return {f"Observation {type(self).__name__}": f"of {', '.join(self.needs) or 'the parameters'}"}

    def variables(self, wanted: Sequence[str], comparisons: Mapping[str, Comparison]) -> dict[str, Any]:
        """Its share of a run's Dataset: for each variable, its axes and values."""
        return {}

    def outputs(self) -> Mapping[str, tuple[str, ...]]:
        """The maps that `variables` can give, each with its axes between time and lat."""
        return {}

    def working_bytes(self, reverse: bool) -> int:
        """Roughly the memory that it needs, if that is much."""
        return 0
