"""What an observation can know of the run that it is placed in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.errors import InputError
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.autodiff.tape import Array, Tape, Value
from seapodym_xr.numerics.compiler.laws import Law, Quantities
from seapodym_xr.numerics.transport.mesh import Mesh
from seapodym_xr.numerics.transport.sampling import sample
from seapodym_xr.observations.data_laws import DataLaw, data_laws
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.ledger import Ledger
from seapodym_xr.observations.overlap import indicator
from seapodym_xr.time import Timeline, in_months


@dataclass(frozen=True, eq=False)
class Site:
    """The cells, steps and cohorts of a run, as `Observation.place` gets them.

    Attributes
    ----------
    grid, timeline, cohorts
        With ``lat``, ``lon`` and ``sea``; ``dates``; and ``age``, ``length`` and ``weight``.
    mesh
        The sea cells in the order of the fields. ``mesh.pack`` turns maps into that order.
    cell_area
        (lat, lon), in km2.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> from seapodym_xr.extend import Observation
    >>> class Curious(Observation):
    ...     def place(self, site):
    ...         print(site.grid.shape, site.timeline.count, site.cohorts.count)
    ...
    ...     def compare(self, tape, values, samples):
    ...         return {}
    >>> _ = sx.open_experiment("toy").with_observation(Curious())
    (6, 10) 24 8
    """

    grid: Grid
    wrap: bool
    timeline: Timeline
    skipped_steps: int
    cohorts: Cohorts
    mesh: Mesh
    cell_area: Array
    placement: Any  # the formulation's Placement
    scatter: Any  # and its Scatter
    laws: Mapping[str, Law]
    symbols: Callable[[Fishery | None], Mapping[str, Any]]  # what laws of data can take, for a fishery or for none
    fished_cells: Callable[[int, str], Any]  # in a step and for a species, whether any fishery is in each cell
    ageing_steps: Any = None  # if all cohorts move up together, whether they do so in each step
    ledger: Ledger = field(default_factory=Ledger)
    warnings: list[str] = field(default_factory=list)
    used_names: set[str] = field(default_factory=set)  # of laws and parameters

    @property
    def counted_span(self) -> tuple[float, float]:
        """The time that the cost counts, widened by a rounding error."""
        edges = self.timeline.edges
        return edges[min(self.skipped_steps, len(edges) - 1)] - 1e-6, edges[-1] + 1e-6

    def law(self, name: str, *columns: str) -> DataLaw:
        """A law, to apply to observations as ``law(tape, values, column=array)``.

        Parameters
        ----------
        name
            Of one of the run's laws. It can take ``observed``, ``predicted``, the columns, and any parameter.
        *columns
            The names of its other arguments that have a value for each observation.

        Returns
        -------
        callable

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> class Doubling(sx.extend.Observation):
        ...     laws = {"twice": lambda depth: 2 * depth}
        ...
        ...     def place(self, site):
        ...         self.twice = site.law("twice", "depth")
        ...
        ...     def compare(self, tape, values, samples):
        ...         print(self.twice(tape, values, depth=[1, 4]).data)
        ...         return {}
        >>> cost = sx.open_experiment("toy").with_observation(Doubling()).cost()
        [2. 8.]
        """
        return self.traced(data_laws(self.laws, self.symbols(None), columns), lambda laws: laws[name])

    def traced(self, laws: Quantities, pick: Callable[[Quantities], Any]) -> DataLaw:
        """Some expression of the laws, with a note of all that it uses."""
        law = DataLaw(pick(laws))
        self.used_names.update(laws.evaluated, law.input_names)
        return law

    def locate(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that the run can be compared with, sorted by step. `Experiment.dropped` lists the others.

        Parameters
        ----------
        name
            Of the data, for messages.
        table
            With the columns time, lat and lon, and any others.

        Returns
        -------
        pandas.DataFrame
            With three more columns: ``step``, ``cell`` for `gather`, and ``month``, the time for `Comparison`.

        Examples
        --------
        >>> import pandas as pd
        >>> import seapodym_xr as sx
        >>> class Stations(sx.extend.Observation):
        ...     def place(self, site):
        ...         table = pd.DataFrame({"time": ["2001-07-04", "1990-01-01"], "lat": 2, "lon": -170})
        ...         print(site.locate("stations", table)["step"].tolist())
        ...
        ...     def compare(self, tape, values, samples):
        ...         return {}
        >>> sx.open_experiment("toy").with_observation(Stations()).dropped.iloc[-1]["reason"]
        [6]
        'outside the period of the run'
        """
        for column in ("time", "lat", "lon"):
            if column not in table or table[column].isna().any():
                raise InputError(f"{name}: its table needs a column {column}, with no gaps. Add or fill it.")
        dates = table["time"]
        if not (len(dates) and hasattr(dates.iloc[0], "calendar")):
            dates = pd.to_datetime(dates, format="ISO8601")
        month = in_months(xr.DataArray(dates.to_numpy()))
        grid = self.grid
        row = np.floor((table["lat"].to_numpy(float) - grid.south) / grid.dy).astype(int)
        column = np.floor((table["lon"].to_numpy(float) - grid.west) % 360 / grid.dx).astype(int)
        is_inside = (row >= 0) & (row < grid.shape[0]) & (column < grid.shape[1])
        cell = self.mesh.number[row * is_inside, column * is_inside]
        step = self.timeline.step_of(month)
        kept = np.ones(len(table), bool)
        for unwanted, reason in [
            (step < 0, "outside the period of the run"),
            (step < self.skipped_steps, "its step is skipped"),
            (~is_inside, "outside the grid"),
            (cell < 0, "on land"),
        ]:
            self.ledger.note(name, "observation", reason, np.sum(kept & unwanted))
            kept &= ~unwanted
        if not kept.any():
            self.warnings.append(f"{name} has no observation that this run can use. Check its dates and positions.")
        located = table.assign(step=step, cell=cell, month=month)[kept]
        return located.sort_values("step", kind="stable").reset_index(drop=True)

    def gather(self, tape: Tape, field: Value, cells: Any) -> Value:
        """A field at some cells.

        Parameters
        ----------
        tape, field
            As `Observation.sample` gets them.
        cells
            From `locate`. They may repeat.

        Returns
        -------
        Value
            Its ``data`` are (item,), or (item, cohort) if the field varies by cohort.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> class Shapes(sx.extend.Observation):
        ...     needs = ("density",)
        ...
        ...     def place(self, site):
        ...         self.site = site
        ...
        ...     def sample(self, tape, step, fields):
        ...         return [self.site.gather(tape, fields["density"][0], [0, 5, 5])]
        ...
        ...     def compare(self, tape, values, samples):
        ...         print(samples[0][0].data.shape)
        ...         return {}
        >>> cost = sx.open_experiment("toy").with_observation(Shapes()).cost()
        (3, 8)
        """
        picks = indicator(np.asarray(cells, np.int64), self.mesh.size)
        if field.data.ndim == 1:
            return tape.multiply(picks, field)
        picks.indptr = picks.indptr.astype(np.int64)
        picks.indices = picks.indices.astype(np.int64)
        return sample(tape, picks, field, self.cohorts.count)
