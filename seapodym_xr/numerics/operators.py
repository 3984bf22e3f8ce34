"""What a non-pointwise operator must provide to take part in a compiled step."""

from collections.abc import Sequence
from typing import Protocol

from seapodym_xr.numerics.lanes import aligned_empty
from seapodym_xr.numerics.tape import Array


class Scratch:
    """Work arrays that belong to one thread and are reused from call to call."""

    def __init__(self) -> None:
        self._arrays: dict[object, Array] = {}

    def get(self, key: object, *shape: int) -> Array:
        if key not in self._arrays:
            self._arrays[key] = aligned_empty(*shape)
        return self._arrays[key]


class Operator(Protocol):
    """Acts on one block of cohorts. Every array is contiguous (cell, lane)."""

    @property
    def result_count(self) -> int: ...

    def scratch_fields(self, reverse: bool) -> int:
        """How many (cell, lane) work arrays it uses."""

    def forward(self, inputs: Sequence[Array], results: Sequence[Array], scratch: Scratch, remember: bool) -> None:
        """Overwrite the results. If ``remember``, leave in the scratch what ``reverse`` needs."""

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Scratch
    ) -> None:
        """Add to the adjoints of the inputs, given those of the results."""
