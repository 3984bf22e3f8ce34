"""The few machine operations that threads and sweeps need and that numba lacks. Addresses are plain integers."""

import ctypes
import platform
import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.extending import intrinsic

WORD = ir.IntType(64)
WORDS_PER_CALL = 352  # every call passes this many. In the C calling conventions, spare ones do no harm
FLUSH_TO_ZERO = 0x8000  # in x86's MXCSR register

_INT = ir.IntType(32)
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


def yield_address() -> int:
    """The address of the system's function that lets another thread have this core."""
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


def _pointer(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, WORD.as_pointer())


@intrinsic
def atomic_load(typing_context: Any, address: Any) -> Any:
    """The word at an address. What its writer wrote before it can then be read too."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_pointer(builder, args[0]), "acquire", 8)

    return types.int64(types.int64), emit


def _atomic(operation: str) -> Any:
    """An intrinsic (address, operand) that changes a word in one go, and returns the word that was there."""

    def change(typing_context: Any, address: Any, operand: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.atomic_rmw(operation, _pointer(builder, args[0]), args[1], "seq_cst")

        return types.int64(types.int64, types.int64), emit

    return intrinsic(change)


atomic_add = _atomic("add")
atomic_swap = _atomic("xchg")


@intrinsic
def call_c_function(typing_context: Any, address: Any) -> Any:
    """Call a C function that has no arguments."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.call(builder.inttoptr(args[0], ir.FunctionType(_INT, []).as_pointer()), [])

    return types.int32(types.int64), emit


@intrinsic
def call_from_table(typing_context: Any, address: Any) -> Any:
    """Make the call that is written at an address: a kernel's address, then its arguments.

    It returns the kernel's integer result, 0 if the kernel returns None, and -1 if it raises an exception.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = _pointer(builder, args[0])
        kernel, *words = (builder.load(builder.gep(start, [WORD(i)])) for i in range(1 + WORDS_PER_CALL))
        result = cgutils.alloca_once_value(builder, WORD(0))
        error = cgutils.alloca_once_value(builder, WORD(0))
        function_type = ir.FunctionType(_INT, [result.type, error.type, *[WORD] * WORDS_PER_CALL])
        code = builder.call(builder.inttoptr(kernel, function_type.as_pointer()), [result, error, *words])
        returned_value = builder.icmp_signed("==", code, RETCODE_OK)
        returned_none = builder.icmp_signed("==", code, RETCODE_NONE)
        return builder.select(builder.or_(returned_value, returned_none), builder.load(result), WORD(-1))

    return types.int64(types.int64), emit


@intrinsic
def do_not_unroll(typing_context: Any) -> Any:
    """Keep the compiler from making copies of the loop that this is in. It is no instruction."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent",))
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def flush_subnormals(typing_context: Any, flag: Any) -> Any:
    """Set whether results below 1e-308 become 0, and return how it was. x86 can be far slower on such numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not _IS_X86:
            return args[0]
        register = cgutils.alloca_once(builder, _INT)
        function_type = ir.FunctionType(ir.VoidType(), [register.type])
        read = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.sse.stmxcsr")
        write = cgutils.get_or_insert_function(builder.module, function_type, "llvm.x86.sse.ldmxcsr")
        builder.call(read, [register])
        old = builder.zext(builder.load(register), WORD)
        new = builder.or_(builder.and_(old, WORD(~FLUSH_TO_ZERO)), args[0])
        builder.store(builder.trunc(new, _INT), register)
        builder.call(write, [register])
        return builder.and_(old, WORD(FLUSH_TO_ZERO))

    return types.int64(types.int64), emit
