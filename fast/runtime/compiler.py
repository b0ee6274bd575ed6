"""Numba's compiler, less the work that it does twice or for nothing. That is about a third of its time.

Numba optimises each function on its own, again in its module, and again with all that it is linked into,
and makes machine code of each piece. Here only whole kernels are optimised and assembled. That
rests on Numba's private names, so any version that it was not tried on gets Numba's own compiler.
If this file cannot be imported, or its options fail a trial, `toolchain.py` does without it.
"""

import gc
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import codegen, compiler

_OLDEST, _NEWEST = (0, 61), (0, 68)


class _KernelCode(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperCode(_KernelCode):
    """It is only ever linked into kernels, so it has no address and no environment of its own."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        return

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Typing:
    """A typing context that remembers what the built-in functions and operators gave for these types."""

    def __init__(self, context: Any) -> None:
        self._context, self._known = context, dict[Any, Any]()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, numba.types.Function):
            return self._context.resolve_function_type(function, arguments, keywords)
        if (key := (function, *arguments)) not in self._known:
            self._known[key] = self._context.resolve_function_type(function, arguments, keywords)
        return self._known[key]

    def resolve_setitem(self, *kinds: Any) -> Any:
        if kinds not in self._known:
            self._known[kinds] = self._context.resolve_setitem(*kinds)
        return self._known[kinds]


_typing = cache(_Typing)


class _Lean(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state, collecting = self.state, gc.isenabled()
        code = _HelperCode if state.flags.no_cpython_wrapper else _KernelCode
        state.library = code(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        state.typingctx = _typing(state.typingctx)
        # Nearly all that the compiler allocates lives until it ends.
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


# Kernels allocate nothing, so they need no reference counts, which slow both the compiler and the code.
KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}
if _OLDEST <= numba.version_info.short <= _NEWEST:
    KERNEL_OPTIONS["pipeline_class"] = _Lean
HELPER_OPTIONS = KERNEL_OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
