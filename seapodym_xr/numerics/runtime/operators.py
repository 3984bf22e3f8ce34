"""What a non-pointwise operator must provide to take part in a compiled step."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Protocol

import numpy as np

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.call_tables import Call
from seapodym_xr.numerics.runtime.lanes import aligned_empty
from seapodym_xr.numerics.runtime.vector_math import CACHE_LINE

Arrays = Callable[..., Array]  # (name, *shape) -> a work array
_HUGE_PAGE = 2**18  # in doubles
_SLAB = 8 * _HUGE_PAGE


class Scratch:
    """Work arrays that belong to one thread and are reused from call to call.

    They are cut from large slabs, for which NumPy asks for huge pages. That makes the sweeps about a fifth faster.
    """

    def __init__(self) -> None:
        self._arrays: dict[object, Array] = {}
        self._slab = np.empty(0)

    def of(self, owner: object) -> Arrays:
        """Work arrays that nothing else shares."""
        return lambda name, *shape: self.get((owner, name), *shape)

    def get(self, key: object, *shape: int) -> Array:
        """The array with this key, which is uninitialised when first asked for. It starts on a cache line."""
        if key not in self._arrays:
            size = math.prod(shape)
            if size > len(self._slab):
                self._slab = aligned_empty(max(size, _SLAB), boundary=_HUGE_PAGE)
            self._arrays[key] = self._slab[:size].reshape(shape)
            padding = -size % CACHE_LINE
            self._slab = self._slab[size + padding :]
        return self._arrays[key]


class Operator(Hashable, Protocol):
    """Gives the calls that act on one block of cohorts. Every array is contiguous (cell, lane).

    If a forward call stops its task, the block is done again with one more ``retry``.
    """

    @property
    def result_count(self) -> int: ...

    def scratch_fields(self, reverse: bool) -> int:
        """How many (cell, lane) work arrays it uses."""

    def forward(
        self, inputs: Sequence[Array], results: Sequence[Array], scratch: Arrays, remember: bool, retry: int
    ) -> list[Call]:
        """Overwrite the results. If ``remember``, leave in the scratch what ``reverse`` needs."""

    def reverse(
        self, inputs: Sequence[Array], seeds: Sequence[Array], adjoints: Sequence[Array], scratch: Arrays, retry: int
    ) -> list[Call]:
        """Overwrite the adjoints of the inputs, given those of the results."""
