"""Lists of kernel calls, written down so that threads can make them without Python and its lock.

numba passes an array as a few machine words, and a tuple as its items. A call is the kernel's address and those words.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import kernel
from seapodym_xr.numerics.runtime.machine import WORD, WORDS_PER_CALL


class Call(NamedTuple):
    """The arguments are arrays, integers and tuples of those. A kernel that returns 1 stops its task."""

    kernel: Any
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Moving:
    """Stands for a contiguous part of an array that is another one each time. It starts ``offset`` doubles in."""

    which: int
    offset: int
    shape: tuple[int, ...]


def _words(item: Any, known: dict[int, list[Any]]) -> list[Any]:
    """``known`` has the words of the objects that have been seen."""
    if id(item) not in known:
        if isinstance(item, np.ndarray):
            words = [0, 0, item.size, item.itemsize, item.ctypes.data, *item.shape, *item.strides]
        elif isinstance(item, Moving):
            strides = (8 * math.prod(item.shape[axis + 1 :]) for axis in range(len(item.shape)))
            words = [0, 0, math.prod(item.shape), 8, item, *item.shape, *strides]
        else:
            words = [word for part in item for word in _words(part, known)] if isinstance(item, tuple) else [item]
        known[id(item)] = words
    return known[id(item)]


@cache
def _address(function: Any, signature: tuple[Any, ...], words: int) -> int:
    if words > WORDS_PER_CALL:
        raise TypeError(f"{function} takes {words} words. Raise WORDS_PER_CALL.")
    function.compile(signature)
    compiled = function.overloads[signature]
    passed = compiled.target_context.call_conv.get_function_type(compiled.signature.return_type, signature).args
    if len(passed) != 2 + words or not all(kind == WORD or kind.is_pointer for kind in passed):
        raise TypeError(f"numba {numba.__version__} does not pass the arguments of {function} as plain words.")
    address: int = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address


def _type(item: Any) -> Any:
    if type(item) is tuple:
        return numba.types.BaseTuple.from_types([_type(part) for part in item])
    return numba.types.Array(numba.float64, len(item.shape), "C") if isinstance(item, Moving) else numba.typeof(item)


class Scripts:
    """The calls of some tasks, as each thread would make them. They hold on to the arrays that they point into."""

    def __init__(self, threads: Sequence[Sequence[Sequence[Call]]]) -> None:
        self._calls, self.tasks = threads, len(threads[0])
        self._moved: Sequence[Array | None] = ()
        longest = max(map(len, threads[0]))
        self.words = np.zeros((len(threads), self.tasks, longest + 1, 1 + WORDS_PER_CALL), np.int64)  # 0 ends a task
        patches, addresses, known = [], {}, dict[int, list[Any]]()
        for thread, task in np.ndindex(self.words.shape[:2]):
            for number, (function, arguments) in enumerate(threads[thread][task]):
                words = [0, *_words(arguments, known)]
                if (key := (function, len(words))) not in addresses:  # a kernel always gets the same types
                    addresses[key] = _address(function, tuple(map(_type, arguments)), len(words) - 1)
                words[0] = addresses[key]
                for i, word in enumerate(words):
                    if isinstance(word, Moving):
                        place = np.ravel_multi_index((thread, task, number, i), self.words.shape)
                        patches.append((place, word.which, 8 * word.offset, word.offset + math.prod(word.shape)))
                        words[i] = 0
                self.words[thread, task, number, : len(words)] = words
        self._patches = np.array(patches, np.int64).reshape(-1, 4)
        which, ends = self._patches[:, 1], self._patches[:, 3]
        self._sizes = {int(one): int(ends[which == one].max()) for one in np.unique(which)}

    def point_at(self, arrays: Sequence[Array | None]) -> None:
        """Say which arrays the moving ones are this time."""
        self._moved = arrays
        for which, size in self._sizes.items():
            array = arrays[which]
            if array is None or not (array.flags.c_contiguous and array.dtype == np.float64 and array.size >= size):
                raise ValueError(f"Array {which} of a script must be {size} contiguous doubles.")
            _point(self.words, self._patches, which, array.ravel())


@kernel
def _point(words: NDArray[np.int64], patches: NDArray[np.int64], which: int, array: Array) -> None:
    for patch in patches:
        if patch[1] == which:
            words.flat[patch[0]] = np.int64(array.ctypes.data) + patch[2]
