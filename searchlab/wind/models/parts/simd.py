"""SIMD vectors of doubles as numba types, for loops that LLVM will not vectorise by itself.

Loads and stores index a contiguous array as if it were flat. They check its bounds only under
NUMBA_BOUNDSCHECK=1. Numba's cache does not notice a change here, so delete its *.nbi files.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic as typed_intrinsic
from numba.extending import models, overload, register_model

from searchlab.support.arrays import Floats
from searchlab.wind.compiling import compiled

_CHOSEN = config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = (binding.get_host_cpu_features().flatten() if _CHOSEN is None else _CHOSEN).split(",")
LANES = 8 if "+avx512f" in _FEATURES else 4 if "+avx" in _FEATURES else 2
CACHE_LINE = 8
"""In doubles; a multiple of LANES. LLVM spreads a vector this wide over several registers."""

Vector = Any
intrinsic: Any = typed_intrinsic
"""Callers leave out the first argument, which a type checker cannot know."""
_INDEX = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        super().__init__(f"Vector{lanes}")
        self.lanes = lanes


register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(ir.DoubleType(), kind.lanes)
    )
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = arguments[1]
    if context.enable_boundscheck and count:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    pointer = ir.VectorType(ir.DoubleType(), count or 1).as_pointer()
    return builder.bitcast(builder.gep(array.data, [index]), pointer)


def _shuffled(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(lanes))


def _zipped(builder: Any, first: Any, second: Any, size: int) -> Any:
    """`size` lanes of the first, `size` of the second, and so on."""
    lanes = np.arange(2 * first.type.count).reshape(2, -1, size).swapaxes(0, 1)
    return _shuffled(builder, first, second, lanes.ravel().tolist())


def _alternating(builder: Any, first: Any, second: Any, size: int, parity: int) -> Any:
    """Zips only the even or the odd groups of lanes, which takes one instruction a register."""
    lanes = np.arange(2 * first.type.count).reshape(2, -1, 2, size)[:, :, parity].swapaxes(0, 1)
    return _shuffled(builder, first, second, lanes.ravel().tolist())


def _halves(builder: Any, vector: Any) -> list[Any]:
    lanes = np.arange(vector.type.count).reshape(2, -1).tolist()
    return [_shuffled(builder, vector, vector, half) for half in lanes]


def _folded(builder: Any, vector: Any, lanes: int) -> Any:
    while vector.type.count > lanes:
        vector = builder.fadd(*_halves(builder, vector))
    return vector


def load_and_splat(lanes: int) -> tuple[Any, Any]:
    """The two ways to make a vector of this width: from memory, and one number in every lane."""

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, lanes), align=8)

        return _VectorType(lanes)(array, types.intp), emit

    @intrinsic
    def splat(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            empty = context.get_value_type(signature.return_type)(None)
            one = builder.insert_element(empty, arguments[0], _INDEX(0))
            return _shuffled(builder, one, one, [0] * lanes)

        return _VectorType(lanes)(types.float64), emit

    return load, splat


load, splat = load_and_splat(LANES)


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, vector.lanes)
        builder.store(arguments[2], address, align=8)

    return types.void(array, types.intp, vector), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Starts fetching a cache line into the second level. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(
            _address(context, builder, signature, arguments, 0), cgutils.voidptr_t
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[_INDEX] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(2), _INDEX(1)])

    return types.void(array, types.intp), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(_folded(builder, arguments[0], 1), _INDEX(0))

    return types.float64(vector), emit


@intrinsic
def add_totals(_: Any, array: Any, index: Any, vectors: Any) -> Any:
    """Adds the totals of four vectors to four successive numbers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b, c, d = cgutils.unpack_tuple(builder, arguments[2])
        pairs = [_folded(builder, _zipped(builder, *two, 1), LANES) for two in ((a, b), (c, d))]
        totals = _folded(builder, _zipped(builder, pairs[0], pairs[1], 2), 4)
        address = _address(context, builder, signature, arguments, 4)
        builder.store(builder.fadd(builder.load(address, align=8), totals), address, align=8)

    return types.void(array, types.intp, vectors), emit


@intrinsic
def load_transposed(_: Any, array: Any, starts: Any, offset: Any) -> Any:
    """The columns of the square whose rows are the lines `offset` after each of `starts`."""
    lanes = CACHE_LINE

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, starts, offset = arguments
        first = context.make_array(signature.args[1])(context, builder, starts).data
        rows = []
        for row in range(lanes):
            index = builder.add(builder.load(builder.gep(first, [_INDEX(row)])), offset)
            address = _address(context, builder, signature, (array, index), lanes)
            rows.append(builder.load(address, align=8))
        for size in (4, 2, 1):
            rows = [
                _alternating(builder, rows[row & ~size], rows[row | size], size, row // size % 2)
                for row in range(lanes)
            ]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(_VectorType(lanes), lanes)(array, starts, types.intp), emit


@intrinsic
def fma(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type] * 3)
        name = f"llvm.fmuladd.v{first.lanes}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return first(first, first, first), emit


def _by_lane(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(_: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return instruction(builder, *arguments)

        return first(first, first), emit

    return operation


def _define(symbol: Callable[[Any, Any], Any], operation: Any) -> None:
    def applied(first: Any, second: Any) -> Any:
        return operation(first, second)

    @overload(symbol)
    def on_vectors(first: Any, second: Any) -> Any:
        return applied if first == second and isinstance(first, _VectorType) else None


_define(operator.add, _by_lane(ir.IRBuilder.fadd))
_define(operator.sub, _by_lane(ir.IRBuilder.fsub))
_define(operator.mul, _by_lane(ir.IRBuilder.fmul))
_define(operator.truediv, _by_lane(ir.IRBuilder.fdiv))
lesser = _by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))
greater = _by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", b, a), b, a))


@compiled
def aligned_zeros(count: int) -> Floats:
    """Zeros that start on a cache line, so that no load straddles two."""
    spare = np.zeros(count + CACHE_LINE)
    start = -(np.int64(spare.ctypes.data) // 8) % CACHE_LINE
    return spare[start : start + count]
