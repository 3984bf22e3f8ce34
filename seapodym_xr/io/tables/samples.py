"""Length frequencies, as the readers give them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class LengthSamples:
    """Length frequencies that share one set of bins.

    ``samples`` has the columns fishery, year, quarter, month, region, west, east, south and north.
    """

    samples: pd.DataFrame
    counts: NDArray[np.float64]  # (sample, bin)
    bin_edges: NDArray[np.float64]  # cm
