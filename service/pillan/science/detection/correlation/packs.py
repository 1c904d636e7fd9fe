"""A Numba type of sixteen float32 values that stay in vector registers.

A *pack* has two halves of eight. `+`, `-` and `*` work value by value. The complex operations
read the first half as real parts and the second as imaginary parts. LLVM fits the vectors to
whatever the processor has; left to itself, it does not vectorise an FFT's short loops.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

HALF = 8
PACK = 2 * HALF

Pack = Any
FourPacks = tuple[Pack, Pack, Pack, Pack]

_VECTOR = ir.VectorType(ir.FloatType(), HALF)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE = ("contract",)


class _PackType(types.Type):
    pass


_pack = _PackType("pack")
_four_packs = types.containers.UniTuple(_pack, 4)


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _PAIR)


def _halves(builder: Any, pack: Any) -> list[Any]:
    return list(cgutils.unpack_tuple(builder, pack, 2))


def _lanes(numbers: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), HALF), list(numbers))


def _addresses(context: Any, builder: Any, signature: Any, args: Any, distance: Any) -> list[Any]:
    """Return where the halves at `array[index]` lie. Indices left out of the tuple are 0."""
    array_type, index_type = signature.args[:2]
    index = [
        context.cast(builder, value, value_type, types.intp)
        for value, value_type in zip(
            cgutils.unpack_tuple(builder, args[1]), index_type, strict=True
        )
    ]
    index += [cgutils.intp_t(0)] * (array_type.ndim - len(index))
    array = context.make_array(array_type)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    second = builder.gep(first, [distance])
    return [builder.bitcast(address, _VECTOR.as_pointer()) for address in (first, second)]


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    distance = args[2] if len(args) > 2 else cgutils.intp_t(HALF)
    addresses = _addresses(context, builder, signature, args, distance)
    halves = [builder.load(address, align=4, typ=_VECTOR) for address in addresses]
    return cgutils.pack_array(builder, halves)


def _holds_packs(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """Return the sixteen values from `array[index]` on. Bounds are not checked."""
    return (_pack(array, index), _load) if _holds_packs(array) else None


@intrinsic
def load_apart(_typing: Any, array: Any, index: Any, distance: Any) -> Any:
    """Return the eight values from `array[index]` on, and the eight `distance` further on."""
    return (_pack(array, index, types.intp), _load) if _holds_packs(array) else None


@intrinsic
def store(_typing: Any, array: Any, index: Any, pack: Any) -> Any:
    """Write a pack from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _addresses(context, builder, signature, args, cgutils.intp_t(HALF))
        for half, address in zip(_halves(builder, args[2]), addresses, strict=True):
            builder.store(half, address, align=4)

    return (types.void(array, index, _pack), generate) if _holds_packs(array) else None


@intrinsic
def repeat(_typing: Any, value: Any) -> Any:
    """Return a pack that holds one value throughout."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], cgutils.int32_t(0))
        return cgutils.pack_array(
            builder, [builder.shuffle_vector(first, first, _lanes([0] * HALF))] * 2
        )

    return _pack(types.float32), generate


@intrinsic
def total(_typing: Any, pack: Any) -> Any:
    """Return the sum of a pack's values."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        sums = builder.fadd(*_halves(builder, args[0]))
        for step in (4, 2, 1):
            partners = _lanes([lane ^ step for lane in range(HALF)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return types.float32(_pack), generate


@intrinsic
def all_below(_typing: Any, pack: Any, limits: Any) -> Any:
    """Tell whether every value is below its limit. NaN is not."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pairs = zip(_halves(builder, args[0]), _halves(builder, args[1]), strict=True)
        below = builder.and_(*(builder.fcmp_ordered("<", *pair) for pair in pairs))
        bits = ir.IntType(HALF)
        return builder.icmp_signed("==", builder.bitcast(below, bits), bits(-1))

    return types.boolean(_pack, _pack), generate


def _complex_product(conjugate: bool) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        (a, b), (c, d), *onto = (_halves(builder, pack) for pack in args)
        ac, bc, bd, ad = (
            builder.fmul(*pair, flags=_FUSE) for pair in [(a, c), (b, c), (b, d), (a, d)]
        )
        for real, imaginary in onto:
            ac, bc = builder.fadd(real, ac, flags=_FUSE), builder.fadd(imaginary, bc, flags=_FUSE)
        minus, plus = (builder.fadd, builder.fsub) if conjugate else (builder.fsub, builder.fadd)
        return cgutils.pack_array(builder, [minus(ac, bd, flags=_FUSE), plus(bc, ad, flags=_FUSE)])

    return generate


@intrinsic
def times(_typing: Any, x: Any, y: Any) -> Any:
    """Return the complex product x y."""
    return _pack(_pack, _pack), _complex_product(conjugate=False)


@intrinsic
def times_conjugate(_typing: Any, x: Any, y: Any) -> Any:
    """Return the complex product x y*."""
    return _pack(_pack, _pack), _complex_product(conjugate=True)


@intrinsic
def times_conjugate_plus(_typing: Any, x: Any, y: Any, z: Any) -> Any:
    """Return x y* + z."""
    return _pack(_pack, _pack, _pack), _complex_product(conjugate=True)


def shuffler(order: Sequence[int]) -> Callable[[FourPacks], FourPacks]:
    """Return an operation that puts the 16 complex values of each pair of packs in a new order."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        a, b, c, d = (_halves(builder, pack) for pack in cgutils.unpack_tuple(builder, args[0]))
        shuffled = [
            [builder.shuffle_vector(*parts, _lanes(lanes)) for parts in zip(*pair, strict=True)]
            for pair in [(a, b), (c, d)]
            for lanes in (order[:HALF], order[HALF:])
        ]
        return cgutils.pack_array(builder, [cgutils.pack_array(builder, each) for each in shuffled])

    def shuffle(_typing: Any, packs: Any) -> Any:
        return _four_packs(_four_packs), generate

    compiled: Callable[[FourPacks], FourPacks] = intrinsic(shuffle)
    return compiled


def _define_operator(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @type_callable(symbol)
    def typing(_context: Any) -> Any:
        return lambda left, right: _pack if left == right == _pack else None

    @lower_builtin(symbol, _PackType, _PackType)
    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        pairs = zip(*(_halves(builder, pack) for pack in args), strict=True)
        return cgutils.pack_array(
            builder, [getattr(builder, instruction)(*pair, flags=_FUSE) for pair in pairs]
        )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
