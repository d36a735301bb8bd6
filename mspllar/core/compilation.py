"""How kernels are compiled. With NUMBA_DISABLE_JIT=1 they run as plain Python, to be debugged or covered."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import is_jitted, lower_builtin

from mspllar.core.cache import CACHE_FOLDER, CheckedFiles, is_cached

Function = TypeVar("Function", bound=Callable[..., Any])

_FASTMATH = {"contract"}  # the no-NaN and no-infinity flags stay off: both values carry meaning here


class _Optimised(JITCodeLibrary):
    """A kernel's code. Loops of unknown length are not unrolled: most run over two or three regimes."""

    def _pass_builder(self, unrolling: bool) -> Any:
        tuning = llvm.create_pipeline_tuning_options(3)
        tuning.loop_unrolling, tuning.loop_interleaving, tuning.loop_vectorization = unrolling, False, True
        return llvm.create_pass_builder(self._codegen._tm, tuning)

    def _optimize_final_module(self) -> None:
        builder = self._pass_builder(unrolling=False)
        builder.getModulePassManager().run(self._final_module, builder)
        for function in self._final_module.functions:  # these passes unroll only loops of constant length
            builder = self._pass_builder(unrolling=True)
            builder.getFunctionPassManager().run(function, builder)


class _KernelCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Optimised(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FASTMATH, "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(pipeline_class=_KernelCompiler, **options)(function)
    if not is_jitted(compiled):
        return np.errstate(all="ignore")(function)
    if CACHE_FOLDER is not None:
        config: Any = numba.config
        callers_setting, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            compiled.enable_caching()
        finally:
            config.CACHE_DIR = callers_setting
        compiled._cache._cache_file = CheckedFiles(CACHE_FOLDER, function.__name__)
    return cast(Function, compiled)


class _OnlyLinked(JITCodeLibrary):
    """A helper's code, optimised and turned into machine code only as part of a kernel.

    numba would do both for each helper with all that it calls, which doubles the wait at the first start.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def compile_calls(function: Callable[..., Any], source: Callable[..., Callable[..., Any]], inline: bool) -> None:
    """Have kernels that call `function` run `source(*argument types)`."""
    compiled: dict[tuple[types.Type, ...], Any] = {}
    pysig = inspect.signature(function)

    def specialised(arguments: tuple[types.Type, ...]) -> Any:
        if arguments not in compiled:
            flags, target = compiler.Flags(), cpu_target.target_context
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = flags.nrt = True
            flags.error_model, flags.fastmath, flags.forceinline = "numpy", FastMathOptions(_FASTMATH), inline
            library = _OnlyLinked(target.codegen(), function.__name__)
            compiled[arguments] = compiler.compile_extra(
                cpu_target.typing_context, target, source(*arguments), arguments, None, flags, {}, library
            )
        return compiled[arguments]

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Sequence[types.Type], keywords: object) -> Any:
            bound = pysig.bind(*map(types.unliteral, arguments)).arguments.values()
            packed = tuple(types.StarArgTuple(each) if isinstance(each, tuple) else each for each in bound)
            return specialised(packed).signature.replace(pysig=pysig)

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        callee = specialised(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)


def helper(function: Function) -> Function:
    """Let kernels call a function. Called from Python, it runs as Python."""
    compile_calls(function, lambda *_: function, inline=False)
    return function


def inlined(function: Function) -> Function:
    """A helper called every period, where a call would cost more than the work."""
    compile_calls(function, lambda *_: function, inline=True)
    return function


def needs_compiling(compiled: Any) -> bool:
    """Whether a kernel is neither in memory nor in the cache."""
    return is_jitted(compiled) and not compiled.signatures and not is_cached(compiled.__name__)
