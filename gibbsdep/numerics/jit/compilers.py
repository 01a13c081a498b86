"""These compilers optimise each kernel once.

Numba optimises every function and makes machine code of it, and does so again inside each of its callers.
With its own compiler, the first parse of a text takes 28% longer.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include those over single functions."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Once callees are private, LLVM can drop their status codes and their unused arguments."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class _CalleeLibrary(_KernelLibrary):
    """A callee stays LLVM's intermediate code, to be linked into the kernels that call it."""

    # Only machine code has an environment to set.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class LoadedLibrary(codegen.JITCodeLibrary):
    """This is machine code from the cache. Its intermediate code is read only if a new kernel calls it.

    Numba's loader reads it at once, which makes a run that parses one sentence 11% longer.
    """

    def __init__(self, generator: Any, name: str, machine_code: bytes, bitcode: bytes) -> None:
        super().__init__(generator, name)
        self._bitcode = bitcode
        self.enable_object_caching()
        self._set_compiled_object(machine_code)
        self._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> int:
        return self._codegen._engine.get_function_address(name)

    def _get_module_for_linking(self) -> Any:
        return llvm.parse_bitcode(self._bitcode)


class KernelCompiler(compiler.Compiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class CalleeCompiler(KernelCompiler):
    library_class = _CalleeLibrary
