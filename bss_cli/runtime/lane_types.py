"""The numba types behind `bss_cli.runtime.lanes`, and the vector instructions that they compile to.

A value is made of parts, which are LLVM vectors: one if it is real, two if it is complex. Plain numbers
convert to values, so that a sum can start as `total = 0.0`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

F = TypeVar("F", bound=Callable[..., Any])
Parts = list[Any]

CACHE_LINE = 64
_INDEX = ir.IntType(32)


class Value(types.Type):  # type: ignore[misc]
    """One `number` for each of the `width` bins of a block."""

    def __init__(self, number: Any, width: int, n_parts: int) -> None:
        self.number, self.width, self.n_parts = number, width, n_parts
        super().__init__(f"lanes({number}, {width}, {n_parts})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.number == types.float32 else ir.DoubleType(), self.width)

    def as_real(self) -> "Value":
        return Value(self.number, self.width, 1)

    def unify(self, _context: Any, other: Any) -> "Value | None":
        """The value that can hold both this and the other value or number."""
        if isinstance(other, types.Number):
            other = Value(self.number, self.width, 1 + isinstance(other, types.Complex))
        if isinstance(other, Value) and other.as_real() == self.as_real():
            return other if other.n_parts > self.n_parts else self
        return None


class View(types.Type):  # type: ignore[misc]
    """An array whose elements are values."""

    def __init__(self, array: Any) -> None:
        part = array.dtype.typeof("real")
        self.array, self.value = array, Value(part.dtype, part.nitems, len(array.dtype))
        super().__init__(f"view({self.value}, {array.ndim}, {array.mutable}, {array.aligned})")


register_model(Value)(
    lambda by, kind: models.PrimitiveModel(by, kind, ir.ArrayType(kind.vector, kind.n_parts))
)
register_model(View)(lambda by, kind: models.ArrayModel(by, kind.array))


def _shuffle(builder: Any, vector: Any, order: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, len(order))(list(order)))


def _parts(context: Any, builder: Any, value: Any, kind: Any, like: Value) -> Parts:
    """Unpack a value, or repeat a number in every lane."""
    if isinstance(kind, Value):
        return cgutils.unpack_tuple(builder, value)
    if isinstance(kind, types.Complex):
        pairs = [(part, kind.underlying_float) for part in cgutils.unpack_tuple(builder, value, 2)]
    else:
        pairs = [(value, kind)]
    numbers = [context.cast(builder, *pair, like.number) for pair in pairs]
    vectors = [builder.insert_element(like.vector(None), number, _INDEX(0)) for number in numbers]
    return [_shuffle(builder, vector, [0] * like.width) for vector in vectors]


@lower_cast(types.Number, Value)  # type: ignore[untyped-decorator]
@lower_cast(Value, Value)  # type: ignore[untyped-decorator]
def _convert(context: Any, builder: Any, source: Any, target: Value, value: Any) -> Any:
    parts = _parts(context, builder, value, source, target)
    return cgutils.pack_array(builder, parts + [target.vector(None)] * (target.n_parts - len(parts)))


def _common(*kinds: Any) -> Value | None:
    """The type in which one or two operands meet."""
    first, last = kinds[0], kinds[-1]
    if isinstance(first, Value):
        return first.unify(None, last)
    return last.unify(None, first) if isinstance(last, Value) else None


def compiled_as(emit: Any, result: Callable[[Value], Any] | None = None, arity: int = 1) -> Callable[[F], F]:
    """In kernels, compile calls of a function on values with `emit(builder, *parts of each argument)`.

    The function returns the arguments' common type, or what `result` makes of that.
    """

    def infer(*kinds: Any) -> Any:
        common = _common(*kinds)
        return result(common) if common and result else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        emitted = emit(builder, *(_parts(context, builder, *pair, common) for pair in pairs))
        return cgutils.pack_array(builder, emitted) if isinstance(emitted, list) else emitted

    def register(function: F) -> F:
        type_callable(function)(lambda _: (lambda x: infer(x)) if arity == 1 else (lambda x, y: infer(x, y)))
        for kinds in (
            [(Value,)] if arity == 1 else [(Value, Value), (Value, types.Number), (types.Number, Value)]
        ):
            lower_builtin(function, *kinds)(lower)
        return function

    return register


def _negate(builder: Any, x: Parts) -> Parts:
    return [builder.fneg(part) for part in x]


def _add(builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.fadd(a, b) for a, b in zip(x, y, strict=False)] + x[len(y) :] + y[len(x) :]


def _subtract(builder: Any, x: Parts, y: Parts) -> Parts:
    return _add(builder, x, _negate(builder, y))


def _multiply(builder: Any, x: Parts, y: Parts) -> Parts:
    terms = [builder.fmul(a, b) for a in x for b in y]
    if len(terms) < 4:
        return terms
    return [builder.fsub(terms[0], terms[3]), builder.fadd(terms[1], terms[2])]


def _divide(builder: Any, x: Parts, y: Parts) -> Parts:
    assert len(y) == 1, "a divisor must be real"
    return [builder.fdiv(part, *y) for part in x]


compiled_as(_negate)(operator.neg)
for _name, _emit in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    compiled_as(_emit, arity=2)(getattr(operator, _name))
    compiled_as(_emit, arity=2)(getattr(operator, f"i{_name}"))


def conjugate(builder: Any, z: Parts) -> Parts:
    return z[:1] + _negate(builder, z[1:])


def real_part(_builder: Any, z: Parts) -> Parts:
    return z[:1]


def imaginary_part(_builder: Any, z: Parts) -> Parts:
    return z[1:] or [z[0].type(None)]


def squared_modulus(builder: Any, z: Parts) -> Parts:
    return _multiply(builder, z, conjugate(builder, z))[:1]


def llvm_function(name: str) -> Callable[[Any, Parts], Parts]:
    def emit(builder: Any, x: Parts) -> Parts:
        assert len(x) == 1, f"the argument of {name} must be real"
        vector = x[0].type
        symbol = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector]), symbol)
        return [builder.call(function, x)]

    return emit


def larger(builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.select(builder.fcmp_ordered(">", *x, *y), *x, *y)]


def sum_of_lanes(builder: Any, x: Parts) -> Any:
    (vector,) = x
    while half := vector.type.count // 2:
        vector = builder.fadd(*(_shuffle(builder, vector, range(first, first + half)) for first in (0, half)))
    return builder.extract_element(vector, _INDEX(0))


def compiled_as_view(function: F) -> F:
    """In kernels, compile `function(array)` to a view of the same memory."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, signature.args[0], values[0])
        return values[0]

    type_callable(function)(lambda _: lambda array: View(array) if array.layout == "C" else None)
    lower_builtin(function, types.Array)(lower)
    return function


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _infer_load(_context: Any) -> Any:
    return lambda view, index: view.value if isinstance(view, View) else None


@type_callable(operator.setitem)  # type: ignore[untyped-decorator]
def _infer_store(_context: Any) -> Any:
    def infer(view: Any, index: Any, value: Any) -> Any:
        return types.none if isinstance(view, View) and _common(view.value, value) == view.value else None

    return infer


def _addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """A pointer to each part of the indexed element."""
    view, index_kind = signature.args[:2]
    if isinstance(index_kind, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
    else:
        given = [(values[1], index_kind)]
    assert len(given) == view.array.ndim, "index every axis"
    array = context.make_array(view.array)(context, builder, values[0])
    index = [context.cast(builder, *pair, types.intp) for pair in given]
    element = cgutils.get_item_pointer(context, builder, view.array, array, index)
    first = builder.bitcast(element, view.value.vector.as_pointer())
    return [builder.gep(first, [_INDEX(part)]) for part in range(view.value.n_parts)]


def compiled_as_prefetch(function: F) -> F:
    """In kernels, compile `function(view, index)` to a request for each cache line of that element."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte, value = ir.IntType(8).as_pointer(), signature.args[0].value
        kind = ir.FunctionType(ir.VoidType(), [byte, _INDEX, _INDEX, _INDEX])
        request = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        first = builder.bitcast(_addresses(context, builder, signature, values)[0], byte)
        for offset in range(0, value.n_parts * value.width * value.number.bitwidth // 8, CACHE_LINE):
            builder.call(request, [builder.gep(first, [_INDEX(offset)]), _INDEX(0), _INDEX(2), _INDEX(1)])
        return context.get_dummy_value()

    type_callable(function)(lambda _: lambda view, index: types.none)
    lower_builtin(function, View, types.Any)(lower)
    return function


@lower_builtin(operator.getitem, View, types.Any)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    addresses = _addresses(context, builder, signature, values)
    return cgutils.pack_array(builder, [builder.load(address, align=4) for address in addresses])


@lower_builtin(operator.setitem, View, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = _convert(context, builder, signature.args[2], signature.args[0].value, values[2])
    for part, address in enumerate(_addresses(context, builder, signature, values)):
        builder.store(builder.extract_value(value, part), address, align=4)
    return context.get_dummy_value()
