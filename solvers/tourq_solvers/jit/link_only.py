"""A shortcut through Numba's compiler, which saves a quarter of its time.

Numba optimises every function and generates machine code for it. That is wasted on a function that
only kernels call, because each kernel links it in and does both again. The shortcut patches private
methods of Numba, so use it only in a process that just fills the cache. If that process fails, the
kernels are compiled in the usual way.
"""

from collections.abc import Callable
from typing import Any

from numba.core.codegen import CPUCodeLibrary, JITCPUCodegen

_PREFIX_OF_NUMBAS_FUNCTIONS = "_ZN"
_PREFIX_OF_PYTHONS_ENTRY_POINTS = "_ZN7cpython"


def spare_functions_that_are_only_linked() -> None:
    optimise: Callable[[Any], None] = CPUCodeLibrary._optimize_final_module
    make_machine_code: Callable[[Any], None] = CPUCodeLibrary._finalize_final_module
    set_environment: Callable[[Any, str, Any], None] = JITCPUCodegen.set_env

    def optimise_if_needed(library: Any) -> None:
        if not _is_only_linked(library):
            optimise(library)

    def make_machine_code_if_needed(library: Any) -> None:
        if _is_only_linked(library):
            library._finalized = True
        else:
            make_machine_code(library)

    def set_environment_if_present(codegen: Any, name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):
            set_environment(codegen, name, environment)

    CPUCodeLibrary._optimize_final_module = optimise_if_needed
    CPUCodeLibrary._finalize_final_module = make_machine_code_if_needed
    JITCPUCodegen.set_env = set_environment_if_present


def _is_only_linked(library: Any) -> bool:
    names = [each.name for each in library._final_module.functions if not each.is_declaration]
    is_from_python_source = any(name.startswith(_PREFIX_OF_NUMBAS_FUNCTIONS) for name in names)
    has_entry_point = any(name.startswith(_PREFIX_OF_PYTHONS_ENTRY_POINTS) for name in names)
    return is_from_python_source and not has_entry_point
