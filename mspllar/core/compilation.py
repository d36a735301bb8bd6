"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).resolve().parent
# The no-NaN and no-infinity flags stay off: both values carry meaning here.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def _cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None to compile in every process.

    The folder is named after all the sources together, because numba notices a change in a kernel's own
    file but not in the files of the kernels it calls.
    """
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_SOURCES.glob("*.py"))))
    parents = (
        os.environ.get("NUMBA_CACHE_DIR"),
        str(_SOURCES / "__pycache__"),
        os.environ.get("MSPLLAR_CACHE_DIR"),
        os.path.expanduser("~/.cache/mspllar"),  # noqa: PTH111 - Path.expanduser raises without a home
    )
    for parent in filter(None, parents):
        if parent.startswith("~"):
            continue
        folder = Path(parent) / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    if CACHE_FOLDER is None:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    config: Any = numba.config
    callers_setting, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = callers_setting


def helper(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Leaving out reference counting and the Python wrapper makes it faster to compile and to run.
    """
    return cast(Function, numba.extending.register_jitable(**_HELPER_OPTIONS)(function))


def inlined(function: Function, **options: Any) -> Function:
    """A helper called every period, where passing the tape would cost more than the work."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **_HELPER_OPTIONS, **options)(function))


class _WithoutAliases(Compiler):
    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True  # as numba does for its own parallel loops
        return super().define_pipelines()


def period_loop(function: Function) -> Function:
    """An inlined helper none of whose arrays overlap. Knowing that, the compiler keeps their values in registers."""
    return inlined(function, pipeline_class=_WithoutAliases)


def needs_compiling(compiled: Any) -> bool:
    """Whether a kernel is neither in memory nor in the cache."""
    return not compiled.signatures and not (CACHE_FOLDER and any(CACHE_FOLDER.rglob(f"*.{compiled.__name__}-*.nbc")))
