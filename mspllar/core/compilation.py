"""How kernels are compiled. With NUMBA_DISABLE_JIT=1 they run as plain Python, to be debugged or covered."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, overload

from mspllar.core.cache import CACHE_FOLDER, is_cached

Function = TypeVar("Function", bound=Callable[..., Any])

_FASTMATH = {"contract"}  # the no-NaN and no-infinity flags stay off: both values carry meaning here
_OPTIONS = {"error_model": "numpy", "fastmath": _FASTMATH}

try:
    from mspllar.core import cache as checked_files
    from mspllar.core import tuned_compiler

    IS_TUNED = True
except (ImportError, AttributeError, TypeError):
    IS_TUNED = False


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    tuning: dict[str, object] = {}
    if IS_TUNED:
        tuning = {"pipeline_class": tuned_compiler.KernelCompiler, "no_cfunc_wrapper": True}
        tuned_compiler.KERNEL_NAMES.add(function.__qualname__)
    compiled: Any = numba.njit(nogil=True, **_OPTIONS, **tuning)(function)
    if not is_jitted(compiled):
        return np.errstate(all="ignore")(function)
    if CACHE_FOLDER is not None:
        config: Any = numba.config
        callers_setting = config.CACHE_DIR
        config.CACHE_DIR = str(CACHE_FOLDER)
        try:
            compiled.enable_caching()
        finally:
            config.CACHE_DIR = callers_setting
        if IS_TUNED and hasattr(compiled, "_cache"):  # or numba's own files serve
            compiled._cache._cache_file = checked_files.CheckedFiles(CACHE_FOLDER, function.__name__)
    return cast(Function, compiled)


def compile_calls(function: Callable[..., Any], source: Callable[..., Callable[..., Any]], inline: bool) -> None:
    """Have kernels that call `function` run `source(*argument types)`."""
    if IS_TUNED:
        tuned_compiler.link_calls(function, source, inline, _FASTMATH)
    else:
        overload(function, _OPTIONS | {"forceinline": inline}, strict=False)(source)


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it runs as Python."""
    compile_calls(function, lambda *_: function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """A helper called every period, where a call would cost more than the work."""
    compile_calls(function, lambda *_: function, inline=True)
    return function


def own_address() -> int:
    """In a kernel, where its machine code is. A kernel returns this so that it can be called `by_address`."""
    return 0


if IS_TUNED:
    tuned_compiler.give_own_address(own_address)
else:
    helper(own_address)


def by_address(callee: Callable[..., int]) -> Callable[..., int]:
    """`callee`, with its address as a first argument. A kernel that calls it so can be compiled before it is.

    Nothing checks the address: it must come from calling `callee`, in this process, with arguments of the same types.
    """

    def call(address: int, *arguments: object) -> int:
        return callee(*arguments)

    if not IS_TUNED:
        return helper(call)
    tuned_compiler.call_by_address(call)
    return call


def needs_compiling(compiled: Any) -> bool:
    """Whether a kernel is neither in memory nor in the cache."""
    return is_jitted(compiled) and not compiled.signatures and not is_cached(compiled.__name__)
