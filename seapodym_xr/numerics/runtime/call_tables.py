"""Lists of kernel calls, written down so that threads can make them without Python and its lock.

numba passes an array as a few machine words, and a tuple as its items. A call is the kernel's address and those words.
"""

import math
from collections.abc import Iterator, Sequence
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
    """A kernel and its arguments: arrays, integers and tuples of those. A kernel that returns 1 stops its task."""

    kernel: Any
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Moving:
    """Stands for a contiguous part of an array that is another one each time the calls are made.

    The array is number ``which`` of those given to `CallTables.point_at`. The part starts ``offset`` doubles in.
    """

    which: int
    offset: int
    shape: tuple[int, ...]


def _words(item: Any, known: dict[int, list[Any]]) -> list[Any]:
    """An argument as numba passes it. A `Moving` stays in the place of its address.

    ``known`` has the words of the objects that have been seen, by their id.
    """
    if id(item) in known:
        return known[id(item)]
    # An array is: two unused pointers, size, item size, address, shape and strides.
    if isinstance(item, np.ndarray):
        words = [0, 0, item.size, item.itemsize, item.ctypes.data, *item.shape, *item.strides]
    elif isinstance(item, Moving):
        strides = [8 * math.prod(item.shape[axis + 1 :]) for axis in range(len(item.shape))]
        words = [0, 0, math.prod(item.shape), 8, item, *item.shape, *strides]
    elif isinstance(item, tuple):
        words = [word for part in item for word in _words(part, known)]
    else:
        words = [item]
    known[id(item)] = words
    return words


@cache
def _address(function: Any, signature: tuple[Any, ...], words: int) -> int:
    """Compile a kernel, check that it takes its arguments as this many plain words, and return its address."""
    if words > WORDS_PER_CALL:
        raise TypeError(f"{function} takes {words} words. Raise WORDS_PER_CALL.")
    function.compile(signature)
    compiled = function.overloads[signature]
    passed = compiled.target_context.call_conv.get_function_type(compiled.signature.return_type, signature).args
    # The first two are pointers to the result and to an exception.
    if len(passed) != 2 + words or not all(kind == WORD or kind.is_pointer for kind in passed):
        raise TypeError(f"numba {numba.__version__} does not pass the arguments of {function} as plain words.")
    address: int = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return address


def _numba_type(item: Any) -> Any:
    if type(item) is tuple:  # but not a named tuple
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in item])
    if isinstance(item, Moving):
        return numba.types.Array(numba.float64, len(item.shape), "C")
    return numba.typeof(item)


class CallTables:
    """The calls of some tasks, as each thread would make them. It holds on to the arrays that they point into.

    ``threads[thread][task]`` is a list of calls. Threads differ only in the scratch space that their calls use.
    ``words`` is (thread, task, call, word): each call is a kernel's address and its arguments, and 0 ends a task.
    """

    def __init__(self, threads: Sequence[Sequence[Sequence[Call]]]) -> None:
        self.calls = threads
        self.tasks = len(threads[0])
        longest = max(len(calls) for calls in threads[0])
        self.words = np.zeros((len(threads), self.tasks, longest + 1, 1 + WORDS_PER_CALL), np.int64)
        self._moving_arrays: Sequence[Array | None] = ()
        self._least_sizes: dict[int, int] = {}  # of each moving array, in doubles

        patches = []  # for each address that moves: its index in the flat words, its array, and its offset in bytes
        for place, words in self._encoded_calls():
            for i, word in enumerate(words):
                if isinstance(word, Moving):
                    index = np.ravel_multi_index((*place, i), self.words.shape)
                    patches.append((index, word.which, 8 * word.offset))
                    end = word.offset + math.prod(word.shape)
                    self._least_sizes[word.which] = max(end, self._least_sizes.get(word.which, 0))
                    words[i] = 0
            self.words[place][: len(words)] = words
        self._patches = np.array(patches, np.int64).reshape(-1, 3)

    def _encoded_calls(self) -> Iterator[tuple[tuple[int, int, int], list[Any]]]:
        """Each call's place, as (thread, task, call), and its words."""
        addresses = {}
        known: dict[int, list[Any]] = {}
        for thread, task in np.ndindex(self.words.shape[:2]):
            for number, (function, arguments) in enumerate(self.calls[thread][task]):
                words = _words(arguments, known)
                key = (function, len(words))  # a kernel always gets the same types
                if key not in addresses:
                    signature = tuple(_numba_type(argument) for argument in arguments)
                    addresses[key] = _address(function, signature, len(words))
                yield (thread, task, number), [addresses[key], *words]

    def point_at(self, arrays: Sequence[Array | None]) -> None:
        """Say which arrays the moving ones are this time. Those that no call uses may be None."""
        self._moving_arrays = arrays
        for which, size in self._least_sizes.items():
            array = arrays[which]
            if array is None or not (array.flags.c_contiguous and array.dtype == np.float64 and array.size >= size):
                raise ValueError(f"Array {which} of a call table must be {size} contiguous doubles.")
            _write_addresses(self.words, self._patches, which, array.ravel())


@kernel
def _write_addresses(words: NDArray[np.int64], patches: NDArray[np.int64], which: int, array: Array) -> None:
    """Point the words of one moving array into ``array``. Each patch is (word, which array, offset in bytes)."""
    for patch in patches:
        if patch[1] == which:
            words.flat[patch[0]] = np.int64(array.ctypes.data) + patch[2]
