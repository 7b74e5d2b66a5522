"""numba's compiler, without the work that a kernel does not need."""

import copy
import functools
import inspect
import sys
from typing import Any

from llvmlite import binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import AnnotateTypes, IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, IRProcessing

from ppskit._basics.collector import collector_paused
from ppskit.compiled._addresses import ENTRY_PREFIX, add_entries
from ppskit.compiled._builtins import DirectBuiltins
from ppskit.compiled._lowering import DirectLowering


class Pipeline(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, *others: Any) -> None:
        if "numba.np.arraymath" not in sys.modules:
            _load_compiler(target)
        super().__init__(typing, target, *others)

    def define_pipelines(self) -> list[Any]:
        """Each pass analyses all variables anew, even if it has found nothing to do."""
        (manager,) = super().define_pipelines()
        manager.add_pass_after(DirectLowering, NativeLowering)
        needless = {NativeLowering, AnnotateTypes, NopythonRewrites}  # the last fuses expressions of whole arrays
        if not self.state.flags.nrt:
            needless.add(IRLegalization)  # which marks where references end
        if not any(map(inspect.iscode, self.state.func_id.code.co_consts)):
            needless.add(InlineClosureLikes)
        manager.passes = [each for each in manager.passes if each[0] not in needless]
        manager.add_pass_after(DirectBuiltins, IRProcessing)
        manager.finalize()
        manager._runPass = functools.partial(_run_unwatched, manager)
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        state, context = self.state, self.state.targetctx
        is_inlined = state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper
        state.library = (_Inlined if is_inlined else _Library)(context.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.targetctx = context.subtarget(
            get_executable=functools.partial(_entry_point, context),
            create_cfunc_wrapper=functools.partial(add_entries, context),
        )
        state.typingctx = _remembering(state.typingctx)
        with collector_paused():
            return super().compile_extra(function)


def _run_unwatched(manager: Any, _index: int, step: Any, state: Any) -> None:
    """numba's checks, timers and events around a pass take longer than most passes do."""
    step.analysis = manager._analysis
    step.run_pass(state)


def _load_compiler(target: Any) -> None:
    """numba would import SciPy's linear algebra, only to see that it is there. What uses it checks again."""
    from numba.np import linalg

    check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        with collector_paused():
            target.refresh()
    finally:
        linalg.ensure_blas = check


@functools.cache
def _remembering(typing: Any) -> Any:
    """numba tries all its templates for each operator, and again in each round of inference."""
    known: dict[Any, Any] = {}

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(getattr(function, "typing_key", function), "__module__", None) != "_operator":
            return typing.resolve_function_type(function, arguments, keywords)
        if not known.get(key := (function, *arguments)):
            known[key] = typing.resolve_function_type(function, arguments, keywords)
        return known[key]

    remembering = copy.copy(typing)
    remembering.resolve_function_type = resolve
    return remembering


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once. numba does it three times, for the sake of reference counts, which kernels do not have."""

    is_loaded = False

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not _recurses(self):  # only entries are called from outside, so arguments that nobody reads can be dropped
            for function in self._final_module.functions:
                if not function.is_declaration and not function.name.startswith(("_ZN7cpython", ENTRY_PREFIX)):
                    function.linkage = "internal"
        builder = self._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def _pass_builder(self) -> Any:
        """Most loops are short. Unrolled, they take longer to compile, and end before their vectors begin."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=int(config.OPT))
        tuning.loop_vectorization, tuning.slp_vectorization = config.LOOP_VECTORIZE, config.SLP_VECTORIZE
        tuning.loop_unrolling = tuning.loop_interleaving = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)

    def _finalize_final_module(self) -> None:
        super()._finalize_final_module()
        self.is_loaded = True

    def serialize_using_object_code(self) -> Any:
        self._shared_module = self._final_module  # nothing links to it, so it needs no copy for that
        return super().serialize_using_object_code()


class _Inlined(_Library):
    """Code that only becomes part of its callers, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        passes, builder = llvm.create_new_function_pass_manager(), self._pass_builder()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":  # not its callees again
                passes.run(function, builder)

    def _finalize_final_module(self) -> None:
        if _recurses(self) or any(name.startswith("Py") for name in imported_symbols(self)):  # or prints
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True


def _recurses(library: Any) -> bool:
    return any(name.startswith(".numba.unresolved") for name in imported_symbols(library))


def imported_symbols(library: Any) -> list[str]:
    module = library._final_module
    names = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return [name for name in names if not name.startswith("llvm.")]


def _entry_point(context: Any, library: Any, description: Any, environment: Any) -> Any:
    library._ensure_finalized()
    if library.is_loaded:
        return context.get_executable(library, description, environment)
    return [].copy  # never called: numba wants a distinct built-in function to file the code under
