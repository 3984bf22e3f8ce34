"""A larval survey that brings its own laws and parameters, to add to any experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import pandas as pd
import xarray as xr

from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.observations.surveys.design import Design
from seapodym_xr.observations.surveys.laws import DEPTH_LAWS, MISFITS, Likelihood
from seapodym_xr.observations.surveys.parameters import DEPTH_EFFECT, SURVEY, check_values
from seapodym_xr.observations.surveys.survey import Survey
from seapodym_xr.observations.surveys.table import samples_of
from seapodym_xr.parameters import Declaration, Parameter

_PLACE = "The larval survey"


class LarvalSurvey(Survey):
    """Observed larvae, for `Experiment.with_observation` and any formulation.

    Parameters
    ----------
    data
        A DataFrame with the columns time, lat, lon and larvae, or a Dataset or DataArray with those coordinates.
        NaN is a gap. With ``seasons``, a month or an axis season can take the place of time.
    likelihood
        "normal", "poisson", "truncated_poisson", "zero_inflated" (negative binomial) or "zero_inflated_poisson".
    parameters
        Numbers or `Parameter` objects: ``larval_catchability``, ``larval_deviation``, ``larval_dispersion`` and
        ``larval_zero_probability``. ``larval_depth_slope`` and ``larval_depth_midpoint`` add the effect of depth.
    variable
        The column or variable that holds the values, if it is not larvae.
    seasons
        The first month of each, as [12, 3, 6, 9]. Each value is then compared with its season's mean over the years.
    years
        The first and last whose steps count. By default, all do.
    classes, last_class_width
        If the values are classes from 1, with 0 for no larvae: the lower edge of each, and the width of the last.
    zero_weight
        Multiplies the terms of samples without larvae.
    species
        In a run of several.
    name
        Sets one of several surveys apart. It goes after a slash in the names of the term and the parameters.

    Examples
    --------
    >>> import pandas as pd
    >>> import seapodym_xr as sx
    >>> tows = pd.DataFrame({"time": ["2002-03-04", "2002-07-20"], "lat": 2, "lon": [170, 185], "larvae": [3, 0]})
    >>> catchability = sx.Parameter(0.01, 0, 1, free=True)
    >>> survey = sx.LarvalSurvey(tows, likelihood="poisson", parameters={"larval_catchability": catchability})
    >>> sx.open_experiment("toy").with_observation(survey).parameters.free[-1]
    'larval_catchability'
    """

    def __init__(
        self,
        data: pd.DataFrame | xr.Dataset | xr.DataArray,
        *,
        likelihood: Likelihood = "poisson",
        parameters: Mapping[str, float | Parameter] | None = None,
        variable: str | None = None,
        seasons: Sequence[int] | None = None,
        years: Sequence[int] | None = None,
        classes: Sequence[float] | None = None,
        last_class_width: float | None = None,
        zero_weight: float = 1,
        species: str | None = None,
        name: str = "",
    ) -> None:
        given = dict(parameters or {})
        depth_effect = any(key in given for key in DEPTH_EFFECT)
        declared = SURVEY | DEPTH_EFFECT if depth_effect else SURVEY
        try:
            design = Design(
                likelihood=likelihood,
                seasons=None if seasons is None else tuple(seasons),
                years=None if years is None else tuple(years),
                classes=None if classes is None else tuple(classes),
                last_class_width=last_class_width,
                zero_weight=zero_weight,
                species=species,
            )
            for key in given.keys() - declared.keys():
                raise InputError(f"{key!r} is not one of its parameters.{suggestion(key, SURVEY | DEPTH_EFFECT)}")
            own = {key: _parameter(key, given.get(key, one.default), one) for key, one in declared.items()}
            check_values(design, {key: parameter.value for key, parameter in own.items()})
        except InputError as error:
            raise InputError(f"{_PLACE}: {error}") from None
        super().__init__(samples_of(data, variable, design.seasons, _PLACE), design, _PLACE, depth_effect, name)
        self.laws = MISFITS | DEPTH_LAWS if depth_effect else MISFITS
        self.parameters = {key + self.suffix if key in SURVEY else key: parameter for key, parameter in own.items()}


def _parameter(name: str, given: object, declared: Declaration) -> Parameter:
    if isinstance(given, Real):
        given = Parameter(float(given))
    if not isinstance(given, Parameter):
        raise InputError(f"{name} is {given!r}. Give a number or a Parameter: the {declared.description}.")
    least, most = declared.valid
    if not least <= given.value <= most:
        raise InputError(f"{name} is {given.value:g}. It must lie from {least:g} to {most:g}.")
    parameter = declared.create(given.value, "", max(given.lower, least), min(given.upper, most), given.free)
    return replace(parameter, tag="")
