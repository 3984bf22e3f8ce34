"""The pointwise operations as LLVM instructions on vectors of doubles.

LLVM lowers such vectors to AVX-512, AVX2 or NEON, but would call exp and log once per lane, so they are written out
here. Both are good to about 2 units in the last place.
"""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

LANES = 4  # cohorts in a block. With more, the factors of a large grid would not fit the cache
CACHE_LINE = 8  # doubles
DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, LANES)
_INDEX = ir.IntType(32)

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_NATIVE = {"sqrt": "sqrt", "absolute": "fabs"}
_C_NAMES = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "gammaln": "lgamma"}

# ln 2 in two parts. The first has few digits, so that its product with an exponent is exact.
_LN2_HIGH = 355 / 512
_LN2_LOW = -2.1219444005469058e-4
_ROUNDER = 1.5 * 2.0**52  # adding this leaves the nearest integer in the low bits
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


class VectorMath:
    """Appends instructions on vectors of ``width`` doubles to a function under construction."""

    def __init__(self, builder: Any, width: int = LANES) -> None:
        self.builder = builder
        self._width = width
        self._doubles = ir.VectorType(DOUBLE, width)
        self._words = ir.VectorType(ir.IntType(64), width)

    def splat(self, value: float) -> Any:
        """A constant, in every lane."""
        return ir.Constant(self._doubles, [float(value)] * self._width)

    def _bits(self, value: int) -> Any:
        return ir.Constant(self._words, [value] * self._width)

    def apply(self, op: str, *args: Any) -> Any:
        """The pointwise operation of this name: an instruction, a method below, or else the C library's function."""
        builder = self.builder
        if op in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[op])(*args, flags=("contract",))
        if op in _COMPARISONS:
            return builder.uitofp(builder.fcmp_ordered(_COMPARISONS[op], *args), self._doubles)
        if op in _NATIVE:
            return self._native(_NATIVE[op], *args)
        method = getattr(self, f"_{op}", None)
        if method:
            return method(*args)
        return self._lane_by_lane(_C_NAMES.get(op, op), *args)

    def load(self, address: Any) -> Any:
        return self.builder.load(self.builder.bitcast(address, self._doubles.as_pointer()), align=8, typ=self._doubles)

    def store(self, vector: Any, address: Any) -> None:
        self.builder.store(vector, self.builder.bitcast(address, self._doubles.as_pointer()), align=8)

    def broadcast(self, scalar: Any) -> Any:
        """A number that is known only at run time, in every lane."""
        return self.shuffle(self.builder.insert_element(self.splat(0), scalar, _INDEX(0)), [0] * self._width)

    def lane_sum(self, vector: Any) -> Any:
        """Add the two halves of the vector until one number is left."""
        half = self._width // 2
        while half:
            low = self.shuffle(vector, range(half))
            high = self.shuffle(vector, range(half, 2 * half))
            vector = self.builder.fadd(low, high)
            half //= 2
        return self.builder.extract_element(vector, _INDEX(0))

    def shuffle(self, vector: Any, lanes: Sequence[int], other: Any = None) -> Any:
        """The chosen lanes of ``vector`` and ``other``, laid end to end."""
        mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
        return self.builder.shuffle_vector(vector, vector if other is None else other, mask)

    def _call(self, name: str, kind: Any, *args: Any) -> Any:
        signature = ir.FunctionType(kind, [kind] * len(args))
        return self.builder.call(cgutils.get_or_insert_function(self.builder.module, signature, name), args)

    def _native(self, name: str, *args: Any) -> Any:
        return self._call(f"llvm.{name}.v{self._width}f64", self._doubles, *args)

    def _lane_by_lane(self, name: str, x: Any) -> Any:
        """Call a function of the C library once for each lane."""
        for lane in map(_INDEX, range(self._width)):
            result = self._call(name, DOUBLE, self.builder.extract_element(x, lane))
            x = self.builder.insert_element(x, result, lane)
        return x

    def _if(self, a: Any, comparison: str, b: Any, if_true: Any, if_false: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(comparison, a, b), if_true, if_false)

    def _negative(self, x: Any) -> Any:
        return self.builder.fneg(x)

    def _where(self, condition: Any, if_true: Any, if_false: Any) -> Any:
        return self._if(condition, "==", self.splat(0), if_false, if_true)

    def _pick(self, a: Any, comparison: str, b: Any) -> Any:
        """The greater or lesser of two vectors. A NaN in either comes through, as in NumPy."""
        if isinstance(a, ir.Constant):
            a, b = b, a
        picked = self._if(b, comparison, a, b, a)
        return picked if isinstance(b, ir.Constant) else self._if(b, "==", b, picked, b)

    def _maximum(self, a: Any, b: Any) -> Any:
        return self._pick(a, ">", b)

    def _minimum(self, a: Any, b: Any) -> Any:
        return self._pick(a, "<", b)

    def _polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """Lowest power first. Terms are paired off (Estrin's scheme), which is a shorter chain than Horner's."""
        terms = [self.splat(c) for c in coefficients]
        while len(terms) > 1:
            pairs = [terms[i : i + 2] for i in range(0, len(terms), 2)]
            terms = [self._multiply_add(pair[1], x, pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
            x = self.builder.fmul(x, x)
        return terms[0]

    def _multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        """a b + c, as one instruction where there is one."""
        return self._native("fmuladd", a, b, c)

    def _exp(self, x: Any) -> Any:
        """2^k exp(r), where x = k ln 2 + r. Results too small for a normal double are 0."""
        builder = self.builder
        splat = self.splat
        clipped = self._minimum(self._maximum(x, splat(-709)), splat(710))  # k + 1023 is then 0 or 2047 at the ends
        shifted = self._multiply_add(clipped, splat(1 / math.log(2)), splat(_ROUNDER + 1023))
        k = builder.fsub(shifted, splat(_ROUNDER + 1023))
        r = self._multiply_add(k, splat(-_LN2_HIGH), clipped)
        r = self._multiply_add(k, splat(-_LN2_LOW), r)

        # The low bits of `shifted` hold k + 1023, which is the exponent field of 2^k.
        scale_bits = builder.shl(builder.bitcast(shifted, self._words), self._bits(52))
        scale = builder.bitcast(scale_bits, self._doubles)
        tail = self._polynomial(r, [1 / math.factorial(n) for n in range(1, 13)])
        return builder.fmul(self._multiply_add(tail, r, splat(1)), scale)

    def _log(self, x: Any) -> Any:
        """k ln 2 + 2 atanh((m - 1)/(m + 1)), where x = 2^k m and m is within a factor sqrt(2) of 1."""
        builder = self.builder
        splat = self.splat
        is_tiny = builder.fcmp_ordered("<", x, splat(2.0**-1000))
        normal = builder.select(is_tiny, builder.fmul(x, splat(2.0**100)), x)

        # Read k and m from the bits.
        bits = builder.bitcast(normal, self._words)
        exponent = builder.lshr(builder.add(bits, self._bits(_BITS_OF_ONE - _BITS_OF_ROOT_HALF)), self._bits(52))
        without_exponent = builder.sub(bits, builder.shl(exponent, self._bits(52)))
        m = builder.bitcast(builder.add(without_exponent, self._bits(_BITS_OF_ONE)), self._doubles)
        k = builder.bitcast(builder.or_(exponent, builder.bitcast(splat(2.0**52), self._words)), self._doubles)
        k = builder.fsub(k, builder.select(is_tiny, splat(2.0**52 + 1123), splat(2.0**52 + 1023)))

        ratio = builder.fdiv(builder.fsub(m, splat(1)), builder.fadd(m, splat(1)))
        series = self._polynomial(builder.fmul(ratio, ratio), [2 / n for n in range(1, 22, 2)])
        result = self._multiply_add(k, splat(_LN2_LOW), builder.fmul(ratio, series))
        result = self._multiply_add(k, splat(_LN2_HIGH), result)

        result = self._if(x, "<", splat(math.inf), result, x)  # infinity and NaN pass through
        if_not_positive = self._if(x, "==", splat(0), splat(-math.inf), splat(math.nan))
        return self._if(x, "<=", splat(0), if_not_positive, result)

    def _power(self, base: Any, exponent: Any) -> Any:
        power = self._exp(self.builder.fmul(exponent, self._log(base)))
        return self._if(exponent, "==", self.splat(0), self.splat(1), power)

    def _expit(self, x: Any) -> Any:
        return self.builder.fdiv(self.splat(1), self.builder.fadd(self.splat(1), self._exp(self.builder.fneg(x))))
