"""A likelihood that takes all the records of a step together."""

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Tape, Value
from seapodym_xr.observations.base import Values
from seapodym_xr.observations.comparison import Mask
from seapodym_xr.observations.data_laws import DataLaw
from seapodym_xr.observations.fishery import Records
from seapodym_xr.observations.overlap import indicator


def misfit_by_step(law: DataLaw, tape: Tape, values: Values, records: Records, errors: Value, chosen: Mask) -> Value:
    """The sum of the law over the steps. ``errors`` are the squared errors of the ``chosen`` reported records."""
    steps, step_of_record = np.unique(records.step[records.reported][chosen], return_inverse=True)
    sums = indicator(step_of_record, len(steps)).T.tocsr()
    counts = sums @ records.table["merged"].to_numpy(float)[records.reported][chosen]
    return tape.sum(law(tape, values, squared_error=tape.multiply(sums, errors), record_count=counts))
