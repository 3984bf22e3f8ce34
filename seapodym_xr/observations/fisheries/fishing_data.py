"""The fisheries of a run with their data, before those are placed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from seapodym_xr.constants import REFERENCE_AREA
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.observations.fisheries.protected import Protection
from seapodym_xr.observations.fisheries.scenarios import Scenario
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.ledger import Dropped

CATCH_COLUMNS = ["fishery", "year", "month", "lat", "lon", "resolution", "width", "effort", "catch"]


@dataclass(frozen=True, eq=False)
class FishingData:
    """``catch`` has the `CATCH_COLUMNS`. It is None only if there are no fisheries."""

    fisheries: tuple[Fishery, ...] = ()
    catch: pd.DataFrame | None = None
    lengths: tuple[LengthSamples, ...] = ()
    scenario: Scenario | None = None
    reference_area: float = REFERENCE_AREA  # km2, for which catchability is defined
    reference_month: float = 24000.0  # when catchability has its stated value
    dropped: tuple[Dropped, ...] = field(default=(), compare=False)  # while the files were read
    sources: Mapping[str, str] = field(default_factory=dict, compare=False)  # of each fishery's records, for messages
    protection: Protection | None = None

    @property
    def names(self) -> list[str]:
        return [fishery.name for fishery in self.fisheries]

    @property
    def removing(self) -> list[str]:
        """The fisheries without effort."""
        return [fishery.name for fishery in self.fisheries if not fishery.has_effort]

    def active_records(self) -> pd.DataFrame:
        """Those of the fisheries that are in the run."""
        assert self.catch is not None
        return self.catch[self.catch["fishery"].isin(self.names)]
