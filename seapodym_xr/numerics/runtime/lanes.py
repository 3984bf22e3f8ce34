"""Four doubles as one numba value, for the hand-written kernels. Each lane is a cohort.

An ``intrinsic`` is called in a kernel without its first argument. numba runs it with the types of the others, and it
returns its signature and a function ``emit`` that writes its LLVM instructions, or None if the types do not fit.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.numerics.runtime.cache import helper
from seapodym_xr.numerics.runtime.vector_math import CACHE_LINE, LANES, VECTOR, VectorMath


class _LanesType(types.Type):
    """The numba type of a vector of lanes."""


lanes_type = _LanesType("seapodym_lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells numba to hold such a value as one LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _define(function: Any, op: str) -> None:
    """Make a Python operator work on lanes, or on lanes and a number, as the pointwise operation ``op``."""
    operands = [(lanes_type, lanes_type), (lanes_type, types.float64), (types.float64, lanes_type)]

    @infer_global(function)
    class _Typing(ConcreteTemplate):
        cases = tuple(lanes_type(*pair) for pair in operands)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = VectorMath(builder)
        as_vectors = [arg if arg.type == VECTOR else vectors.broadcast(arg) for arg in args]
        return vectors.apply(op, *as_vectors)

    for pair in operands:
        lower_builtin(function, *pair)(emit)


_define(operator.add, "add")
_define(operator.sub, "subtract")
_define(operator.mul, "multiply")
_define(operator.truediv, "divide")
_define(max, "maximum")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """A pointer to a row, for an intrinsic whose first arguments are (array, row)."""
    array_type, index_type = signature.args[:2]
    index = context.cast(builder, args[1], index_type, types.intp)
    data = context.make_array(array_type)(context, builder, args[0]).data
    return builder.gep(data, [builder.mul(index, cgutils.intp_t(LANES))])


def _is_table(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(typing_context: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous (rows, LANES) array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return VectorMath(builder).load(_address(context, builder, signature, args))

    return (lanes_type(array, row), emit) if _is_table(array) else None


@intrinsic
def store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    """Overwrite one row of a contiguous (rows, LANES) array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        VectorMath(builder).store(args[2], _address(context, builder, signature, args))
        return context.get_dummy_value()

    return (types.none(array, row, lanes_type), emit) if _is_table(array) else None


@intrinsic
def store_past_cache(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    """Overwrite a row that will not be read for long, without first fetching it. The array is on a cache line."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), VECTOR.as_pointer())
        written = builder.store(args[2], address, align=8 * LANES)
        written.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
        return context.get_dummy_value()

    return (types.none(array, row, lanes_type), emit) if _is_table(array) else None


@intrinsic
def prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    """Ask for a row to be brought into the cache. It may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        builder.call(function, [address, int32(0), int32(3), int32(1)])  # to read, into every level, as data
        return context.get_dummy_value()

    return (types.none(array, row), emit) if _is_table(array) else None


@intrinsic
def fill(typing_context: Any, value: Any) -> Any:
    """The same number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return VectorMath(builder).broadcast(args[0])

    return lanes_type(types.float64), emit


@intrinsic
def if_positive(typing_context: Any, test: Any, value: Any) -> Any:
    """``value`` in the lanes where ``test`` is above zero, and zero in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = VECTOR(None)
        return builder.select(builder.fcmp_ordered(">", args[0], zeros), args[1], zeros)

    return lanes_type(lanes_type, lanes_type), emit


@intrinsic
def lane_sum(typing_context: Any, value: Any) -> Any:
    """The sum of the lanes, as a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return VectorMath(builder).lane_sum(args[0])

    return types.float64(lanes_type), emit


@intrinsic(prefer_literal=True)
def window(typing_context: Any, low: Any, high: Any, start: Any) -> Any:
    """Lanes ``start`` onwards of two vectors that are laid end to end."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return VectorMath(builder).shuffle(args[0], range(start.literal_value, start.literal_value + LANES), args[1])

    return lanes_type(lanes_type, lanes_type, start), emit


@intrinsic
def transpose(typing_context: Any, rows: Any) -> Any:
    """A tuple of four vectors, with rows and lanes swapped."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vectors = cgutils.unpack_tuple(builder, args[0])
        shuffle = VectorMath(builder).shuffle
        half = LANES // 2
        interleaved = [lane + offset for lane in range(LANES) for offset in (0, LANES)]
        for _ in range(half.bit_length()):
            pairs = list(zip(vectors[:half], vectors[half:], strict=True))
            vectors = []
            for first, second in pairs:
                vectors.append(shuffle(first, interleaved[:LANES], second))
                vectors.append(shuffle(first, interleaved[LANES:], second))
        return context.make_tuple(builder, rows, vectors)

    return rows(rows), emit


@helper
def clear(array: Array) -> None:
    """Fill a contiguous (..., LANES) array with zeros."""
    for row in range(array.size // LANES):
        store(array, row, fill(0.0))


def aligned_empty(*shape: int, boundary: int = CACHE_LINE) -> Array:
    """An uninitialised array that starts at a multiple of ``boundary`` doubles: by default, on a cache line."""
    size = math.prod(shape)
    raw = np.empty(size + boundary)
    address = raw.__array_interface__["data"][0]
    start = (-address % (8 * boundary)) // 8
    return raw[start : start + size].reshape(shape)


def block_count(cohorts: int) -> int:
    """How many blocks hold this many cohorts. The last may have spare lanes."""
    return -(-cohorts // LANES)


def to_blocks(by_cohort: Array) -> Array:
    """(cohort, cell) to the engine's layout (block, cell, lane), with zeros in the spare lanes."""
    cohorts, cells = by_cohort.shape
    blocks = aligned_empty(block_count(cohorts), cells, LANES)
    padded = np.pad(by_cohort, ((0, -cohorts % LANES), (0, 0)))
    blocks[...] = padded.reshape(-1, LANES, cells).transpose(0, 2, 1)
    return blocks


def from_blocks(blocks: Array, cohorts: int) -> Array:
    """(block, cell, lane) to (cohort, cell)."""
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[:cohorts]
