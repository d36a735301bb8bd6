"""Quicker compiling, through numba's internals. If they have changed, importing this fails and numba's own serves."""

import gc
import inspect
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags, compile_extra
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, type_callable

_PRIVATE_PARTS = (
    *("_codegen._tm", "_codegen._data_layout", "_final_module", "_finalized"),
    *("_optimize_functions", "_optimize_final_module", "_finalize_final_module", "_get_module_for_linking"),
)
_CODEGEN = cpu_target.target_context.codegen()
attrgetter(*_PRIVATE_PARTS)(JITCodeLibrary(_CODEGEN, "trial"))
# In older releases, one pipeline serves a whole module.
_ONE_PIPELINE = "llvm_module" in inspect.signature(_CODEGEN._function_pass_manager).parameters

_OBJECTS_PER_COLLECTION = 200_000
_WRAPPER = "_ZN7cpython"  # begins the name of the code that takes arguments from Python, and has no loop to optimise
KERNEL_NAMES: set[str] = set()


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """numba also builds a pipeline for each function that is only declared, and most are."""
        if _ONE_PIPELINE:
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not (function.is_declaration or function.name.startswith(_WRAPPER)):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _Optimised(_Library):
    """A kernel's code. Loops of unknown length are not unrolled: most run over two or three regimes."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._kernels: list[JITCodeLibrary] = []

    def add_linking_library(self, library: JITCodeLibrary) -> None:
        """Another kernel is optimised already, so it is linked in afterwards."""
        if library.name in KERNEL_NAMES:
            self._kernels.append(library)
        else:
            super().add_linking_library(library)

    def _pass_builder(self, unrolling: bool) -> Any:
        tuning = llvm.create_pipeline_tuning_options(3)
        tuning.loop_unrolling, tuning.loop_interleaving, tuning.loop_vectorization = unrolling, False, True
        return llvm.create_pass_builder(self._codegen._tm, tuning)

    def _optimize_final_module(self) -> None:
        builder = self._pass_builder(unrolling=False)
        builder.getModulePassManager().run(self._final_module, builder)
        for function in self._final_module.functions:
            if not function.is_declaration:  # these passes unroll only loops of constant length
                builder = self._pass_builder(unrolling=True)
                builder.getFunctionPassManager().run(function, builder)
        for library in dict.fromkeys(self._kernels):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)


class KernelCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """At Python's usual pace, collecting garbage takes a sixth of the time. numba compiles one at a time."""
        usual = gc.get_threshold()
        gc.set_threshold(usual[0] and _OBJECTS_PER_COLLECTION)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*usual)

    def define_pipelines(self) -> Any:
        self.state.library = _Optimised(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()


class _OnlyLinked(_Library):
    """A helper's code, optimised and turned into machine code only as part of a kernel.

    numba would do both for each helper with all that it calls, which doubles the wait at the first start.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def link_calls(
    function: Callable[..., Any], source: Callable[..., Callable[..., Any]], inline: bool, fastmath: set[str]
) -> None:
    """As numba's `overload`, in half the time."""
    compiled: dict[tuple[types.Type, ...], Any] = {}
    pysig = inspect.signature(function)

    def specialised(arguments: tuple[types.Type, ...]) -> Any:
        if arguments not in compiled:
            flags, target = Flags(), cpu_target.target_context
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
            flags.error_model, flags.fastmath, flags.forceinline = "numpy", FastMathOptions(fastmath), inline
            library = _OnlyLinked(target.codegen(), function.__name__)
            compiled[arguments] = compile_extra(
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


def give_own_address(function: Callable[[], int]) -> None:
    """Have `function()` compile to the address of the machine code that calls it."""
    type_callable(function)(lambda _: lambda: types.intp)

    @lower_builtin(function)
    def _address(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.ptrtoint(builder.function, context.get_value_type(types.intp))


def call_by_address(function: Callable[..., int]) -> None:
    """Have `function(address, *arguments)` compile to a call of the kernel at that address."""

    class Typing(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: Sequence[types.Type], keywords: object) -> Any:
            return types.intp(*map(types.unliteral, arguments))

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def _call(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        convention, takes = context.call_conv, signature.args[1:]
        callee = builder.inttoptr(values[0], convention.get_function_type(types.intp, takes).as_pointer())
        status, result = convention.call_function(builder, callee, types.intp, takes, values[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result
