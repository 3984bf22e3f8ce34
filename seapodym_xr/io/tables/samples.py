"""Length frequencies, as the readers give them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class LengthSamples:
    """Length frequencies that share one set of bins.

    ``samples`` has the columns fishery, year, quarter, month, has_month, region, west, east, south and north.
    Where ``has_month`` is false, only the quarter is known, and the month must not be used to place the sample.
    """

    samples: pd.DataFrame
    counts: NDArray[np.float64]  # (sample, bin)
    bin_edges: NDArray[np.float64]  # cm
