"""Numba's compiler, less the work that kernels made of many small steps do not need.

Numba optimises every function and turns it into machine code, then links it into each caller and
does both again. It also compiles a function anew for each set of options among its callers. Here a
step is lowered once, and is optimised and turned into machine code only as part of a kernel.

This rests on private parts of Numba, so any release that was not tried keeps its own compiler.
"""

from types import CodeType
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes

TRIED_RELEASES = {(0, 68)}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Numba also builds a pipeline for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _StepLibrary(_KernelLibrary):
    """Only ever linked into others."""

    def _optimize_final_module(self) -> None:
        """A step's wish for wide vectors is lost once it is inlined, so it is granted here."""
        attributes = (each for code in self._final_module.functions for each in code.attributes)
        if any(b"prefer-vector-width" in attribute for attribute in attributes):
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CallerFlags(Flags):
    """What a callee sees of its caller's options, and is filed under. Equal ones are one object."""

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other


_caller_flags: dict[str, _CallerFlags] = {}


def _as_caller(flags: Flags) -> _CallerFlags:
    seen = _CallerFlags(flags)
    # In these a kernel differs from a step, and no callee inherits them.
    seen.no_cpython_wrapper = seen.no_compile = seen.release_gil = False
    return _caller_flags.setdefault(repr(seen.values()), seen)


class _LeanCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        is_step = state.flags.no_compile = state.flags.no_cpython_wrapper
        library = _StepLibrary if is_step else _KernelLibrary
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        compiled = super().compile_extra(function)
        if is_step:  # Its entry point is only a key, but must be a built-in function of its own.
            compiled = compiled._replace(entry_point=[].clear)
            state.targetctx.insert_user_function(
                compiled.entry_point, compiled.fndesc, [compiled.library]
            )
        else:  # A `print` in a step needs the step's environment.
            for environment in compiled._find_referenced_environments():
                compiled.codegen.set_env(environment.env_name, environment)
        return compiled

    def _compile_core(self) -> Any:
        (pipeline,) = self.define_pipelines()
        needless = {NopythonRewrites}  # It fuses expressions of whole arrays.
        if not any(isinstance(item, CodeType) for item in self.state.func_id.code.co_consts):
            needless.add(InlineClosureLikes)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in needless]
        with ConfigStack().enter(_as_caller(self.state.flags)):
            pipeline.run(self.state)
        self.state.pipeline = None
        return self.state.cr


PIPELINE = _LeanCompiler if numba.version_info.short in TRIED_RELEASES else Compiler
