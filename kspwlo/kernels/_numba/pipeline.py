"""A quicker way through Numba's compiler.

Numba optimises every function and makes machine code of it, and then does both again inside each caller. But only
kernels are called from Python. The functions that they call are only tidied, and then wait for their kernel.

It also changes one rule of the language: in a kernel, only a constant index may be negative.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core import codegen, compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass

_codegen: Any = codegen  # Numba's type hints leave these out.
_compiler: Any = compiler


class _Flags(_compiler.Flags):
    """Numba compares its flags for every operator that it looks up, and lists all options anew each time."""

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and bool(self._values == other._values)


class _OnlyLinked(_codegen.JITCodeLibrary):
    """The code of one function, which never runs by itself."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Lower(lowering.Lower):
    def delvar(self, name: str) -> None:
        """Without reference counts, the end of a variable needs no code."""

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(kind, expression, array, index, self._from_the_start(index, signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._from_the_start(index, signature))

    def _from_the_start(self, index: Any, signature: Any) -> Any:
        """Only a constant may count from an array's end, as in `order[-1]`. A test at each index is slow."""
        array, kind, *value = signature.args
        given = self.typeof(index.name)
        parts = getattr(given, "types", [given])  # An index may be a tuple.
        is_from_the_end = any(isinstance(part, types.IntegerLiteral) and part.literal_value < 0 for part in parts)
        if is_from_the_end or not isinstance(array, types.Array):
            return signature
        if kind == types.intp:
            kind = types.uintp
        elif kind == types.UniTuple(types.intp, 2):
            kind = types.UniTuple(types.uintp, 2)
        return signature.replace(args=(array, kind, *value))


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "kspwlo_lowering"
    lowering_class = _Lower


class KernelCompiler(_compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags = _Flags(self.state.flags)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [
            (_Lowering if step is typed_passes.NativeLowering else step, name) for step, name in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class InnerCompiler(KernelCompiler):
    """For a function that only compiled code calls."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _OnlyLinked(self.state.targetctx.codegen(), "inner")
