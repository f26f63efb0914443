"""Arithmetic on eight numbers at once, for loops that the compiler would not vectorise by itself.

A function under `@lanewise` is plain Python over `Real`, `Complex` and named tuples of them. It runs once, while its
caller is compiled, and each operation leaves one vector instruction behind. So it has no branches or loops that depend
on values; those belong in the caller. From compiled code it takes:

    lanes, and tuples of them      as they are
    floats and complex numbers     in every lane
    records                        as objects whose fields are in every lane
    arrays                         as `Memory`, with integers to index it

It works in single precision if any of its lanes or arrays are single, and else in double. The series
for exp and sine in `functions.py` cannot serve here: they are scalar code, and stop at five figures.
"""

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast, get_type_hints

from llvmlite import ir

LANES = 8
Result = TypeVar("Result")
_FLAGS = ("contract", "nsz")
_INDEX = ir.IntType(32)


def _vector(bits: int) -> Any:
    return ir.VectorType(ir.FloatType() if bits == 32 else ir.DoubleType(), LANES)


@functools.cache
def _lanes_type() -> Any:
    """numba's type of eight numbers. Here and below, numba is imported only once something is compiled."""
    from numba import types
    from numba.extending import models, register_model

    class LanesType(types.Type):
        def __init__(self, bits: int) -> None:
            self.bitwidth = bits
            super().__init__(f"lanes{bits}")

    @register_model(LanesType)
    class LanesModel(models.PrimitiveModel):
        def __init__(self, manager: Any, kind: LanesType) -> None:
            super().__init__(manager, kind, _vector(kind.bitwidth))

    return LanesType


class Real:
    """Eight real numbers. Two precisions combine in the higher."""

    def __init__(self, builder: Any, value: Any) -> None:
        self._builder, self.value = builder, value
        self.bits = 32 if value.type.element == ir.FloatType() else 64

    def full(self, number: float) -> "Real":
        """A constant of the same precision."""
        kind = self.value.type
        return Real(self._builder, ir.Constant(kind, [ir.Constant(kind.element, float(number))] * LANES))

    def to(self, bits: int) -> "Real":
        convert = self._builder.fpext if bits > self.bits else self._builder.fptrunc
        return self if bits == self.bits else Real(self._builder, convert(self.value, _vector(bits)))

    def _with(self, other: Any) -> tuple[Any, Any]:
        other = other if isinstance(other, Real) else self.full(other)
        bits = max(self.bits, other.bits)
        return self.to(bits).value, other.to(bits).value

    def _apply(self, name: str, other: Any) -> Any:
        if isinstance(other, tuple):
            return NotImplemented
        return Real(self._builder, getattr(self._builder, name)(*self._with(other), flags=_FLAGS))

    def _call(self, name: str) -> "Real":
        kind = self.value.type
        name = f"llvm.{name}.v{LANES}f{self.bits}"
        function = self._builder.module.declare_intrinsic(name, fnty=ir.FunctionType(kind, [kind]))
        return Real(self._builder, self._builder.call(function, [self.value]))

    def __add__(self, other: Any) -> Any:
        return self._apply("fadd", other)

    def __sub__(self, other: Any) -> Any:
        return self._apply("fsub", other)

    def __mul__(self, other: Any) -> Any:
        return self._apply("fmul", other)

    def __truediv__(self, other: Any) -> Any:
        return self._apply("fdiv", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float) -> Any:
        return self.full(other) - self

    def __rtruediv__(self, other: float) -> Any:
        return self.full(other) / self

    def __neg__(self) -> "Real":
        return Real(self._builder, self._builder.fneg(self.value))

    def sqrt(self) -> "Real":
        return self._call("sqrt")

    def rint(self) -> "Real":
        return self._call("rint")

    def below(self, limit: Any, then: Any, otherwise: Any) -> Any:
        """`then` in the lanes that are below the limit, and `otherwise` in the rest."""
        if isinstance(then, tuple):
            return type(then)(*(self.below(limit, a, b) for a, b in zip(then, otherwise, strict=True)))
        then = then if isinstance(then, Real) else self.full(then)
        test = self._builder.fcmp_ordered("<", *self._with(limit))
        return Real(self._builder, self._builder.select(test, *then._with(otherwise)))

    def polynomial(self, coefficients: Sequence[float]) -> "Real":
        """With the constant term first."""
        return functools.reduce(lambda total, c: total * self + c, coefficients[-2::-1], self.full(coefficients[-1]))

    def exp(self) -> "Real":
        """For arguments up to 0. Below -30 it gives 0, which keeps products away from slow subnormal numbers."""
        builder, words = self._builder, ir.VectorType(ir.IntType(self.bits), LANES)
        twos = self.below(-30, -30, self) * (1 / math.log(2))
        whole = twos.rint()
        bias, shift, terms = (127, 23, 7) if self.bits == 32 else (1023, 52, 11)
        exponent = builder.fptosi((whole + bias).value, ir.VectorType(_INDEX, LANES))
        power = builder.shl(builder.zext(exponent, words), ir.Constant(words, [shift] * LANES))
        rest = (twos - whole).polynomial([math.log(2) ** n / math.factorial(n) for n in range(terms)])
        return self.below(-30, 0, rest * Real(builder, builder.bitcast(power, self.value.type)))

    def turn(self, bits: int | None = None) -> "Complex":
        """exp(2πi x), in the given precision. The whole turns are taken off in the argument's own."""
        half = (self - self.rint()).to(bits or self.bits) * math.pi
        square, terms = half * half, 7 if half.bits == 32 else 9
        cos = square.polynomial([(-1) ** n / math.factorial(2 * n) for n in range(terms)])
        sin = square.polynomial([(-1) ** n / math.factorial(2 * n + 1) for n in range(terms - 1)]) * half
        return Complex(cos * cos - sin * sin, 2 * sin * cos)

    def total(self) -> "Scalar":
        """The sum over the lanes."""
        builder, value, count = self._builder, self.value, LANES
        while count := count // 2:
            masks = (ir.Constant(ir.VectorType(_INDEX, count), list(range(n, n + count))) for n in (0, count))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return Scalar(builder.extract_element(value, _INDEX(0)), self.bits)


class Scalar:
    """One number, to be returned."""

    def __init__(self, value: Any, bits: int) -> None:
        self.value, self.bits = value, bits


class Complex(NamedTuple):
    re: Real
    im: Real

    def __add__(self, other: Any) -> "Complex":  # type: ignore[override]
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __sub__(self, other: Any) -> "Complex":
        return self + -other

    def __mul__(self, other: Any) -> "Complex":  # type: ignore[override]
        if isinstance(other, Complex):
            return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
        return Complex(self.re * other, self.im * other)

    def __radd__(self, other: Any) -> "Complex":
        return self + other

    def __rsub__(self, other: Any) -> "Complex":
        return -self + other

    def __rmul__(self, other: Any) -> "Complex":  # type: ignore[override]
        return self * other

    def __neg__(self) -> "Complex":
        return Complex(-self.re, -self.im)

    def full(self, number: float) -> "Complex":
        return Complex(self.re.full(number), self.re.full(0))

    def norm(self) -> Real:
        """|z|²"""
        return self.re * self.re + self.im * self.im

    def inverse(self) -> "Complex":
        return Complex(self.re, -self.im) * (1 / self.norm())

    def exp(self) -> "Complex":
        return (self.im * (0.5 / math.pi)).turn() * self.re.exp()


class Memory:
    """A C-contiguous array whose last axis is the lanes. An index that is too short names the start of a block."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        self._context, self._builder, self._kind = context, builder, kind
        self._array = context.make_array(kind)(context, builder, value)
        self.bits: int = kind.dtype.bitwidth

    def _pointers(self, index: tuple[Any, ...]) -> Iterator[Any]:
        from numba.core import cgutils, types

        context, builder = self._context, self._builder
        whole = [*index, *[0] * (self._kind.ndim - len(index))]
        whole = [context.get_constant(types.intp, i) if isinstance(i, int) else i for i in whole]
        first = cgutils.get_item_pointer(
            context, builder, self._kind, self._array, whole, boundscheck=context.enable_boundscheck
        )
        for count in range(1000):
            yield builder.bitcast(builder.gep(first, [_INDEX(count * LANES)]), _vector(self.bits).as_pointer())

    def read(self, kind: Any, *index: Any) -> Any:
        """A `Real`, or a named tuple whose parts lie one after another."""
        pointers = self._pointers(index)

        def build(kind: Any) -> Any:
            if kind is Real:
                return Real(self._builder, self._builder.load(next(pointers), align=4))
            return kind(*map(build, get_type_hints(kind).values()))

        return build(kind)

    def write(self, value: Any, *index: Any) -> None:
        for leaf, pointer in zip(_leaves(value), self._pointers(index), strict=False):
            self._builder.store(leaf.to(self.bits).value, pointer, align=4)


@functools.cache
def width(kind: Any) -> int:
    """The number of `Real`s in a named tuple."""
    return 1 if kind is Real else sum(map(width, get_type_hints(kind).values()))


class _Record:
    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __getattr__(self, name: str) -> Any:
        return self._read(name)


def _leaves(value: Any) -> list[Any]:
    return [leaf for part in value for leaf in _leaves(part)] if isinstance(value, tuple) else [value]


def _precisions(kind: Any) -> list[int]:
    from numba import types

    if hasattr(kind, "types"):  # a tuple
        return [bits for part in kind.types for bits in _precisions(part)]
    if isinstance(kind, types.Array):
        return [kind.dtype.bitwidth]
    return [kind.bitwidth] if isinstance(kind, _lanes_type()) else []


def _enter(context: Any, builder: Any, bits: int, kind: Any, value: Any) -> Any:
    """An argument as a lanewise function sees it."""
    from numba.core import cgutils, types

    enter = functools.partial(_enter, context, builder, bits)
    if isinstance(kind, _lanes_type()):
        return Real(builder, value)
    if hasattr(kind, "types"):
        parts = [enter(part, builder.extract_value(value, i)) for i, part in enumerate(kind.types)]
        return kind.instance_class(*parts) if hasattr(kind, "fields") else tuple(parts)
    if isinstance(kind, types.Array):
        return Memory(context, builder, kind, value)
    if isinstance(kind, types.Record):

        def field(name: str) -> Any:
            own = kind.typeof(name)
            pointer = cgutils.get_record_member(builder, value, kind.offset(name), context.get_data_type(own))
            return enter(own, context.unpack_value(builder, own, pointer, 1))

        return _Record(field)
    if isinstance(kind, types.Complex):
        return Complex(*(enter(kind.underlying_float, builder.extract_value(value, i)) for i in range(2)))
    if isinstance(kind, types.Float):
        number = context.cast(builder, value, kind, types.float32 if bits == 32 else types.float64)
        one = builder.insert_element(ir.Constant(_vector(bits), ir.Undefined), number, _INDEX(0))
        return Real(builder, builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(_INDEX, LANES), [0] * LANES)))
    return context.cast(builder, value, kind, types.intp)


def _leave(context: Any, builder: Any, value: Any) -> tuple[Any, Any]:
    """The numba type and the value of a result."""
    from numba import types

    if value is None:
        return types.none, context.get_dummy_value()
    if isinstance(value, Real):
        return _lanes_type()(value.bits), value.value
    if isinstance(value, Scalar):
        return types.float32 if value.bits == 32 else types.float64, value.value
    kinds, values = zip(*(_leave(context, builder, part) for part in value), strict=True)
    kind = types.BaseTuple.from_types(kinds, type(value) if hasattr(value, "_fields") else None)
    return kind, context.make_tuple(builder, kind, values)


def _intrinsic(function: Callable[..., Any]) -> Any:
    """The numba type of a lanewise function."""
    from numba import types
    from numba.core.registry import cpu_target
    from numba.extending import intrinsic

    def typer(typing_context: Any, *kinds: Any) -> Any:
        kinds = tuple(map(types.unliteral, kinds))
        bits = min((bits for kind in kinds for bits in _precisions(kind)), default=64)

        def generate(context: Any, builder: Any, values: Any) -> tuple[Any, Any]:
            arguments = (_enter(context, builder, bits, *pair) for pair in zip(kinds, values, strict=True))
            return _leave(context, builder, function(*arguments))

        if kinds not in results:  # a rehearsal, in a function that is thrown away, finds the result's type
            context = cpu_target.target_context
            shape = ir.FunctionType(ir.VoidType(), [context.get_value_type(kind) for kind in kinds])
            scratch = ir.Function(ir.Module(), shape, "rehearsal")
            results[kinds] = generate(context, ir.IRBuilder(scratch.append_basic_block()), scratch.args)[0]
        return results[kinds](*kinds), lambda context, builder, _, values: generate(context, builder, values)[1]

    results: dict[tuple[Any, ...], Any] = {}
    own = inspect.signature(function)
    first = inspect.Parameter("typing_context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    typer.__signature__ = own.replace(parameters=[first, *own.parameters.values()])  # type: ignore[attr-defined]
    typer.__name__, typer.__module__, typer.__doc__ = function.__name__, function.__module__, function.__doc__
    made = intrinsic(typer)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(made)


class _Lanewise:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self.__module__, self.__doc__ = function, function.__module__, function.__doc__

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _intrinsic(self._function)


def lanewise(function: Callable[..., Result]) -> Callable[..., Result]:
    """Make a function of lanes callable from compiled code, into which it is inlined."""
    return cast(Any, _Lanewise(function))
