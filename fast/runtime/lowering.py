"""The Numba types behind `lanes`, and the LLVM instructions for each operation on them.

These are LLVM's portable vectors: one register with AVX-512, two with AVX2, four with SSE2 or NEON.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8

_Function = TypeVar("_Function", bound=Callable[..., Any])
_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR, _PAIR = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(_DOUBLE, 2)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, bits: int) -> None:
        super().__init__(name)
        self.bits = bits


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(
            manager, vector, _VECTOR if vector.bits == 64 else ir.VectorType(ir.IntType(1), WIDTH)
        )


_LANES = _Vector("Lanes", 64)
_TYPES = {
    "array": types.Array,
    "float": types.float64,
    "int": types.int64,
    "lanes": _LANES,
    "mask": _Vector("LaneMask", 1),
    "none": types.none,
    "pair": types.UniTuple(_LANES, 2),
}


def compiles_to(emit: Callable[..., Any], shape: str) -> Callable[[_Function], _Function]:
    """In kernels, make a function of the shape "type type -> type" compile to a method of `Emit`."""
    *takes, result = (_TYPES[name] for name in shape.replace("->", "").split())

    def accept(given: Any, wanted: Any) -> Any:
        if wanted is types.Array:
            return given if isinstance(given, types.Array) and given.layout == "C" else None
        fits = isinstance(given, types.Integer) if wanted == types.int64 else given == wanted
        return wanted if fits else None

    def typing(a: Any, b: Any = None, c: Any = None, d: Any = None, e: Any = None) -> Any:
        given = [kind for kind in (a, b, c, d, e) if kind is not None]
        accepted = list(map(accept, given, takes))
        return result(*accepted) if len(given) == len(takes) and None not in accepted else None

    def lowering(context: Any, builder: Any, called: Any, arguments: list[Any]) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(called.args, arguments, strict=True)
        ]
        value = emit(Emit(builder), *values)
        if isinstance(value, tuple):
            return context.make_tuple(builder, result, value)
        return context.get_dummy_value() if result == types.none else value

    def register(function: _Function) -> _Function:
        type_callable(function)(lambda _: typing)
        lower_builtin(function, *takes)(lowering)
        return function

    return register


class Emit:
    """Writes the instructions. An array arrives as a pointer to its data."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def _call(self, intrinsic: str, shape: Any, arguments: list[Any]) -> Any:
        module = self.builder.module
        if intrinsic not in module.globals:
            ir.Function(module, shape, intrinsic)
        return self.builder.call(module.globals[intrinsic], arguments)

    def _shuffle(self, one: Any, other: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(one, other, ir.VectorType(_INT32, len(lanes))(lanes))

    def _pointer(self, data: Any, at: Any, stride: int, to: Any) -> Any:
        element = self.builder.gep(data, [self.builder.mul(at, _INT64(stride))])
        return self.builder.bitcast(element, to.as_pointer())

    def _rows(self, index: Any, at: Any) -> list[Any]:
        """index[at], ..., index[at + 7]. Plain loads beat the gather instruction on most processors."""
        places = (self.builder.gep(index, [self.builder.add(at, _INT64(k))]) for k in range(WIDTH))
        return [self.builder.zext(self.builder.load(place), _INT64) for place in places]

    def _join(self, parts: list[Any]) -> Any:
        while len(parts) > 1:
            lanes = list(range(2 * parts[0].type.count))
            parts = [self._shuffle(*two, lanes) for two in zip(parts[::2], parts[1::2], strict=True)]
        return parts[0]

    def _columns(self, rows: Any) -> tuple[Any, ...]:
        return tuple(self._shuffle(rows, rows, list(range(column, 2 * WIDTH, 2))) for column in (0, 1))

    def _across(self, values: Any, combine: Callable[[Any, Any], Any]) -> Any:
        for step in (4, 2, 1):
            values = combine(values, self._shuffle(values, values, [k ^ step for k in range(WIDTH)]))
        return values

    def splat(self, value: Any) -> Any:
        one = self.builder.insert_element(_VECTOR(ir.Undefined), value, _INT32(0))
        return self._shuffle(one, one, [0] * WIDTH)

    def first(self, values: Any) -> Any:
        return self.builder.extract_element(values, _INT32(0))

    def load(self, data: Any, at: Any) -> Any:
        return self.builder.load(self._pointer(data, at, 1, _VECTOR), align=8)

    def store(self, data: Any, at: Any, values: Any) -> None:
        self.builder.store(values, self._pointer(data, at, 1, _VECTOR), align=8)

    def load_pairs(self, data: Any, at: Any) -> tuple[Any, ...]:
        pointer = self._pointer(data, at, 2, ir.VectorType(_DOUBLE, 2 * WIDTH))
        return self._columns(self.builder.load(pointer, align=8))

    def store_pairs(self, data: Any, at: Any, left: Any, right: Any) -> None:
        rows = self._shuffle(left, right, [k + column for k in range(WIDTH) for column in (0, WIDTH)])
        self.builder.store(rows, self._pointer(data, at, 2, rows.type), align=8)

    def gather_pairs(self, data: Any, index: Any, at: Any) -> tuple[Any, ...]:
        pairs = [
            self.builder.load(self._pointer(data, row, 2, _PAIR), align=8) for row in self._rows(index, at)
        ]
        even, odd = self._join(pairs[::2]), self._join(pairs[1::2])
        lanes = [k + half for k in range(0, WIDTH, 2) for half in (0, WIDTH)]
        return self._shuffle(even, odd, lanes), self._shuffle(even, odd, [k + 1 for k in lanes])

    def scatter(self, data: Any, column: Any, index: Any, at: Any, values: Any) -> None:
        data = self.builder.gep(data, [column])
        for k, row in enumerate(self._rows(index, at)):
            self.builder.store(
                self.builder.extract_element(values, _INT32(k)), self._pointer(data, row, 2, _DOUBLE)
            )

    def flagged(self, data: Any, at: Any, bit: Any) -> Any:
        byte = ir.IntType(8)
        row = ir.VectorType(byte, WIDTH)
        one = self.builder.insert_element(row(ir.Undefined), self.builder.trunc(bit, byte), _INT32(0))
        flags = self.builder.load(self._pointer(data, at, 1, row), align=1)
        return self.builder.icmp_unsigned(
            "!=", self.builder.and_(flags, self._shuffle(one, one, [0] * WIDTH)), row(None)
        )

    def where(self, mask: Any, yes: Any, no: Any) -> Any:
        return self.builder.select(mask, yes, no)

    def larger(self, one: Any, other: Any) -> Any:
        return self.where(self.compare(one, other, how=">"), one, other)

    def smaller(self, one: Any, other: Any) -> Any:
        return self.where(self.compare(one, other, how="<"), one, other)

    def root(self, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return self._call(f"llvm.sqrt.v{WIDTH}f64", shape, [values])

    def bits(self, mask: Any) -> Any:
        return self.builder.zext(self.builder.bitcast(mask, ir.IntType(WIDTH)), _INT64)

    def sum_across(self, values: Any) -> Any:
        return self._across(values, self.builder.fadd)

    def max_across(self, values: Any) -> Any:
        return self._across(values, self.larger)

    def min_across(self, values: Any) -> Any:
        return self._across(values, self.smaller)

    def lowest_bit(self, number: Any) -> Any:
        return self.builder.cttz(number, ir.IntType(1)(1))

    def prefetch(self, data: Any, at: Any) -> None:
        """Into the second-level cache, which can wait on more misses at once than the first."""
        address = self._pointer(data, at, 1, ir.IntType(8))
        shape = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        self._call("llvm.prefetch.p0", shape, [address, _INT32(0), _INT32(2), _INT32(1)])

    def compare(self, one: Any, other: Any, how: str) -> Any:
        """False where either is NaN."""
        return self.builder.fcmp_ordered(how, one, other)

    def calculate(self, one: Any, other: Any, how: str) -> Any:
        """A product and a sum may fuse into one rounding. Nothing is reordered."""
        return getattr(self.builder, how)(one, other, flags=("contract",) if how.startswith("f") else ())


for _operator, _how in {
    "add": "fadd",
    "iadd": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "truediv": "fdiv",
}.items():
    compiles_to(partial(Emit.calculate, how=_how), "lanes lanes -> lanes")(getattr(operator, _operator))
for _operator, _how in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    compiles_to(partial(Emit.compare, how=_how), "lanes lanes -> mask")(getattr(operator, _operator))
for _how in ("and_", "or_"):
    compiles_to(partial(Emit.calculate, how=_how), "mask mask -> mask")(getattr(operator, _how))
