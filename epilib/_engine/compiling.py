"""Compiling the loops with numba, and keeping its cache honest."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from .._support import checks
from .notice import Notice

event.register("numba:compile", Notice())
_njit: Any = numba.njit

# numba's cache watches only a kernel's own file, so its name must say what else it compiles in.
_PACKAGE = Path(__file__).parents[1]
_SHARED = ["_engine/compiling.py", "_engine/draws.py"]
_SHARED += ["models/_kernels/shared.py", "models/_kernels/event_queue.py"]
_HELPERS = zlib.crc32(b"".join((_PACKAGE / name).read_bytes() for name in _SHARED))
_HELPERS = zlib.crc32(str(checks.MAX_DAYS).encode(), _HELPERS)  # which they import


def compiled(function: Callable[..., Any], allocates: bool = True) -> Any:
    """Compile on first use, without the GIL, and cache on disk where that is possible."""
    constants = sorted((k, v) for k, v in function.__globals__.items() if type(v) in (int, float))
    function.__qualname__ += f"_{zlib.crc32(repr(constants).encode(), _HELPERS):x}"
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options["_nrt"] = allocates
    try:
        return _njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the home folder is writable
        return _njit(**options)(function)


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """Compile a loop that makes no array. With no references to count, that takes far less time."""
    return compiled(function, allocates=False)


# For helpers that allocate nothing: counting references would cost more than their work.
helper: Any = _njit(
    error_model="numpy",
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)
# For a kernel's large parts. As helpers they would be optimised twice: alone, and within it.
pasted: Any = _njit(inline="always")


def _prefetch(context: Any, array: Any, index: Any) -> Any:
    """Ask the processor to start loading ``array[index]``, which will be wanted soon."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        offset = context.cast(builder, args[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), pointer)
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data
        return context.get_dummy_value()

    return numba.void(array, index), emit


prefetch: Any = intrinsic(_prefetch)
