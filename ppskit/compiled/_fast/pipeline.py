"""numba's compiler, without the work that a kernel does not need.

numba compiles a function in a sequence of passes, which it calls a pipeline. Ours leaves out the passes that would
find nothing to do, remembers the types of operators, and uses our own lowering and our own libraries.
It changes only objects that belong to one compilation, and copies of shared ones.
"""

import copy
import functools
import inspect
from typing import Any

from numba.core.bytecode import FunctionIdentity
from numba.core.compiler import Compiler
from numba.core.typed_passes import AnnotateTypes, IRLegalization, NativeLowering, NopythonRewrites
from numba.core.untyped_passes import ExtractByteCode, InlineClosureLikes, IRProcessing

from ppskit._basics.collector import collector_paused
from ppskit.compiled._fast.addresses import add_entries
from ppskit.compiled._fast.direct_builtins import DirectBuiltins
from ppskit.compiled._fast.libraries import InlinedLibrary, Library, new_symbol_id
from ppskit.compiled._fast.lowering import DirectLowering
from ppskit.compiled._fast.python_entry import add_python_entry


class Pipeline(Compiler):  # type: ignore[misc]
    """One compilation of one function."""

    def __init__(self, *arguments: Any) -> None:
        with collector_paused():  # the first time, this imports most of numba
            super().__init__(*arguments)

    def compile_extra(self, function: Any) -> Any:
        """Compiles `function`. This takes the place of numba's method, which cannot be given an identity."""
        state = self.state
        context = state.targetctx
        if state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper:
            state.library = InlinedLibrary(context.codegen(), function.__qualname__)
        else:
            state.library = Library(context.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.targetctx = context.subtarget(
            get_executable=functools.partial(_entry_point, context),
            create_cpython_wrapper=functools.partial(add_python_entry, context),
            create_cfunc_wrapper=functools.partial(add_entries, context),
        )
        state.typingctx = _remembering_operators(state.typingctx)
        state.func_id = FunctionIdentity.from_function(function)
        state.func_id.unique_id = new_symbol_id()
        state.lifted = ()  # no loop is taken out of the function to be compiled separately
        with collector_paused():
            ExtractByteCode().run_pass(state)
            return self._compile_bytecode()

    def define_pipelines(self) -> list[Any]:
        """Returns numba's passes, without the needless ones, and with our own two."""
        (manager,) = super().define_pipelines()
        manager.add_pass_after(DirectLowering, NativeLowering)
        needless = self._needless_passes()
        manager.passes = [(step, description) for step, description in manager.passes if step not in needless]
        manager.add_pass_after(DirectBuiltins, IRProcessing)
        manager.finalize()
        manager._runPass = functools.partial(_run_pass_directly, manager)
        return [manager]

    def _needless_passes(self) -> set[type]:
        """Returns the passes to leave out. Each would analyse all variables anew, even with nothing to do."""
        needless = {NativeLowering, AnnotateTypes, NopythonRewrites}  # the last fuses expressions of whole arrays
        if not self.state.flags.nrt:
            needless.add(IRLegalization)  # which marks where references end
        has_inner_functions = any(inspect.iscode(constant) for constant in self.state.func_id.code.co_consts)
        if not has_inner_functions:
            needless.add(InlineClosureLikes)
        return needless


def _run_pass_directly(manager: Any, _index: int, step: Any, state: Any) -> None:
    """Runs a pass without numba's checks, timers and events around it, which take longer than most passes do."""
    step.analysis = manager._analysis
    step.run_pass(state)


@functools.cache
def _remembering_operators(typing: Any) -> Any:
    """Returns a copy of numba's typing context that remembers the signature of each operator for given types.

    numba tries all its templates for each operator, and does so again in each round of type inference.
    """
    signatures: dict[Any, Any] = {}

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not _is_operator(function):
            return typing.resolve_function_type(function, arguments, keywords)
        key = (function, *arguments)
        if not signatures.get(key):  # a failure is tried again, as an overload may have been added since
            signatures[key] = typing.resolve_function_type(function, arguments, keywords)
        return signatures[key]

    remembering = copy.copy(typing)
    remembering.resolve_function_type = resolve
    return remembering


def _is_operator(function: Any) -> bool:
    """Returns whether `function`, or the function that this numba type stands for, is one of Python's operators."""
    python_function = getattr(function, "typing_key", function)
    return getattr(python_function, "__module__", None) == "_operator"


def _entry_point(context: Any, library: Any, description: Any, environment: Any) -> Any:
    """Returns the function through which Python calls the compiled code, or a placeholder if there is no such code."""
    library._ensure_finalized()
    if library.is_loaded:
        return context.get_executable(library, description, environment)
    return [].copy  # never called: numba wants a distinct built-in function to file the code under
