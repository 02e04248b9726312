"""Every use of numba's private interfaces. If one fails, kernels are compiled numba's own way on each run.

numba optimises each function, turns it into machine code, and does both again within each caller, and each
caller's caller. Here only the kernel that Python calls gets that far, which takes half the time.
Loading a kernel also does without numba's compiler and, with it, SciPy: half a second saved.
"""

import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import codegen, compiler, registry, runtime, serialize
from numba.core.compiler_lock import global_compiler_lock

_CONTEXT = registry.cpu_target.target_context
_WRAPPER = "_ZN7cpython"  # How the name begins of the function that Python calls,
_ENVIRONMENT = "_ZN08NumbaEnv"  # and that of a variable which numba sets from outside.
# A mistake in `_Library` could crash where others raise, so other releases get numba's slower way.
_IS_TRIED = (0, 62) <= numba.version_info.short <= (0, 68)

# Stored kernels need it. Done on import, a worker has it behind it before its first chunk arrives.
runtime.rtsys.initialize(_CONTEXT)

# A loop's test for overlapping arrays, if moved out of an outer loop that steps backwards, always fails, and
# the loop runs unvectorised. LLVM exits on an option that it does not know, so only tried versions get it.
if 18 <= llvm.llvm_version_info[0] <= 22:
    llvm.set_option("", "-hoist-runtime-checks=false")


def target() -> str:
    """All that machine code depends on, beside its source and its argument types."""
    return f"{sys.implementation.cache_tag} {numba.__version__} {_CONTEXT.codegen().magic_tuple()}"


def intercept(dispatcher: Any, prepare: Callable[[Callable[[Any], Any], Any], None]) -> None:
    """Before `dispatcher` compiles for new types, `prepare` gets its way of compiling, and those types."""
    compile_plainly = dispatcher.compile

    def compile_prepared(signature: Any) -> Any:
        prepare(compile_plainly, signature)
        return compile_plainly(signature)  # A fault in the kernel itself shows here.

    dispatcher.compile = compile_prepared


def build(dispatcher: Any, compile_plainly: Callable[[Any], Any], signature: Any) -> bytes:
    """Compile a kernel, and return what `install` takes."""
    with global_compiler_lock:
        _CONTEXT.codegen()._library_class = _Library if _IS_TRIED else codegen.JITCodeLibrary
        try:
            compile_plainly(signature)
        finally:
            del _CONTEXT.codegen()._library_class
        result = dispatcher.overloads[signature]
        if result.library.has_dynamic_globals:
            raise ValueError("the code holds addresses of this process")
        return serialize.dumps(result._replace(type_annotation=None)._reduce())


def install(dispatcher: Any, signature: Any, code: bytes) -> None:
    with global_compiler_lock:
        if signature not in dispatcher.overloads:
            dispatcher.add_overload(compiler.CompileResult._rebuild(_CONTEXT, *pickle.loads(code)))


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of one function, with that of all it calls."""

    _final_module: Any
    _own: tuple[str, ...] = ()

    @property
    def _is_whole(self) -> bool:
        return any(function.name.startswith(_WRAPPER) for function in self._final_module.functions)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._own += tuple(function.name for function in module.functions if not function.is_declaration)

    def _optimize_final_module(self) -> None:
        self._simplify()
        if not self._is_whole:
            return
        module = self._final_module
        for symbol in (*module.functions, *module.global_variables):  # What is then unused is dropped.
            if symbol.name.startswith(_ENVIRONMENT):
                symbol.linkage = "linkonce_odr"
            elif not symbol.is_declaration and not symbol.name.startswith((*self._own, "NRT_")):
                symbol.linkage = "internal"
        tuning = llvm.create_pipeline_tuning_options(3)
        tuning.loop_vectorization, tuning.loop_interleaving, tuning.loop_unrolling = True, True, False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(module, builder)

    def _simplify(self) -> None:
        """Just enough for numba's pass to find the reference counts that cancel, which would hinder loops."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        for function in self._final_module.functions:
            if function.name in self._own:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def serialize_using_object_code(self) -> tuple[str, str, tuple[bytes, bytes]]:
        """numba stores the source too, and most of loading goes to reading it. Only its names are used."""
        name, kind, (machine_code, _) = super().serialize_using_object_code()
        stubs = (f'define void @"{symbol}"() {{ ret void }}\n' for symbol in sorted(set(self._own)))
        return name, kind, (machine_code, llvm.parse_assembly("".join(stubs)).as_bitcode())

    def _finalize_final_module(self) -> None:
        if self._is_whole:
            super()._finalize_final_module()
            return
        # A part is never run. It only needs the variable that numba is about to set.
        part = self._final_module
        names = [value.name for value in part.global_variables if value.name.startswith(_ENVIRONMENT)]
        variables = (f'@"{name}" = common global ptr null\n' for name in names)
        self._final_module = llvm.parse_assembly("".join(variables))
        super()._finalize_final_module()
        self._final_module = part
