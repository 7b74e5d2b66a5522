"""Turns the LLVM instructions of a kernel into machine code, with less work than numba would do.

A library is numba's container for the code of one function and of all that it calls. A kernel that Python calls gets
a `Library`, which is optimised once. A kernel that only other kernels call gets an `InlinedLibrary`.

All libraries of a process share one table of symbols. numba keeps functions of the same name apart by a count, which
starts from 1 in each process. So the symbols of a cached kernel could clash with those of another kernel, or of
another user of numba. Two things prevent that. Our functions get a random id in place of the count, and all the
functions that they call are hidden within the library.
"""

import secrets
from typing import Any

from llvmlite import binding as llvm
from numba.core import config
from numba.core.codegen import JITCodeLibrary

from ppskit.compiled._fast.addresses import ENTRY_PREFIX

_ID_PREFIX = "ppskit"
_ID_BYTES = 8  # so many that two ids are, in practice, never the same

# At higher levels of optimisation LLVM takes longer, but the built-in kernels run no faster.
_HIGHEST_LEVEL = 2

# These parts of symbols are numba's.
_PYTHON_ENTRY_PREFIX = "_ZN7cpython"
_UNRESOLVED_PREFIX = ".numba.unresolved"
_BEFORE_ID = "v"


def new_symbol_id() -> str:
    """Returns an id for the symbols of one function, which no other function has in any process."""
    return _ID_PREFIX + secrets.token_hex(_ID_BYTES)


def has_symbol_id(symbol: str) -> bool:
    """Returns whether the symbol holds an id from `new_symbol_id`, and so cannot clash with another."""
    return _BEFORE_ID + _ID_PREFIX in symbol


def imported_symbols(library: Any) -> list[str]:
    """Returns the functions and variables that the library uses, but does not contain."""
    module = library._final_module
    names = [each.name for each in (*module.functions, *module.global_variables) if each.is_declaration]
    return [name for name in names if not name.startswith("llvm.")]


def is_linked_by_name(library: Any) -> bool:
    """Returns whether numba must find a function of the library by its symbol, so that none can be hidden.

    It does so for functions that call each other, and for one that calls itself with other types.
    """
    return any(name.startswith(_UNRESOLVED_PREFIX) for name in imported_symbols(library))


class Library(JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised once. numba does it three times, for the sake of reference counts, which kernels lack."""

    is_loaded = False
    """Whether there is machine code that can be called."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not is_linked_by_name(self):
            self._hide_all_but_entries()
        self._exempt_python_entry()
        builder = self._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def _hide_all_but_entries(self) -> None:
        """Makes the other functions internal, which also lets LLVM drop the arguments that they do not read."""
        for function in self._final_module.functions:
            is_entry = function.name.startswith((_PYTHON_ENTRY_PREFIX, ENTRY_PREFIX)) and has_symbol_id(function.name)
            if not function.is_declaration and not is_entry:
                function.linkage = "internal"

    def _exempt_python_entry(self) -> None:
        """Leaves the function that unpacks Python's arguments as it is. Optimising it would gain almost nothing."""
        for function in self._final_module.functions:
            if function.name.startswith(_PYTHON_ENTRY_PREFIX) and not function.is_declaration:
                function.add_function_attribute("noinline")  # which LLVM demands together with the next
                function.add_function_attribute("optnone")

    def _pass_builder(self) -> Any:
        tuning = llvm.create_pipeline_tuning_options(speed_level=min(int(config.OPT), _HIGHEST_LEVEL))
        tuning.loop_vectorization = config.LOOP_VECTORIZE
        tuning.slp_vectorization = config.SLP_VECTORIZE
        # Most loops are short. Unrolled, they take longer to compile, and end before their vectorised part begins.
        tuning.loop_unrolling = False
        tuning.loop_interleaving = False
        return llvm.create_pass_builder(self._codegen._tm, tuning)

    def _finalize_final_module(self) -> None:
        super()._finalize_final_module()
        self.is_loaded = True

    def serialize_using_object_code(self) -> Any:
        self._shared_module = self._final_module  # nothing links to it, so it needs no copy for that
        return super().serialize_using_object_code()


class InlinedLibrary(Library):
    """Code that only becomes part of its callers, and so needs no machine code of its own."""

    def _optimize_final_module(self) -> None:
        """Only makes the code smaller. Each caller optimises it fully."""
        passes = llvm.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        builder = self._pass_builder()
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":  # not its callees again
                passes.run(function, builder)

    def _finalize_final_module(self) -> None:
        calls_python = any(name.startswith("Py") for name in imported_symbols(self))  # as `print` does
        if calls_python or is_linked_by_name(self):
            super()._finalize_final_module()
        else:
            self._finalize_dynamic_globals()
            self._finalized = True
