"""The products of small matrices that take most of the kernels' time.

Numba's own loops store every partial sum, since it cannot tell that the arrays do not overlap, and BLAS
spends as long on preparing a small product as on making it. These keep the sums in the processor's vector
registers. Their arrays are contiguous, and of single precision.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

NODES = 24  # The times at which compiled code predicts a curve.
BLOCK_ROWS, BLOCK_COLUMNS = 4, 24  # As many sums as sixteen registers have room for.
_LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_AT_ONCE = 2  # Rows, each with a sum of its own, so that one addition need not wait for the last.
_FUSED = ("contract",)


@intrinsic
def add_products(_: Any, total: Any, scale: Any, factors: Any, rows: Any, count: Any) -> Any:
    """In a kernel: total += scale * factors[:count] @ rows[:count], with `count` rounded up to be even.

    `total` and each row have NODES values.
    """
    if not _are_plain(total, factors, rows):
        return None
    return types.void(total, types.float32, factors, rows, types.intp), _emit_products


@intrinsic
def step_block(
    _: Any, state: Any, step: Any, kept: Any, after: Any, row: Any, column: Any, count: Any, least: Any
) -> Any:
    """In a kernel: after = max(state[:, :count] @ step[:count] + kept * state, least).

    It fills one block, whose corner is at `row` and `column`. All four arrays are equally wide.
    """
    if not _are_plain(state, step, kept, after):
        return None
    return types.void(state, step, kept, after, *[types.intp] * 3, types.float32), _emit_block


def _are_plain(*arrays: Any) -> bool:
    return all(array.dtype == types.float32 and array.layout == "C" for array in arrays)


class _Rows:
    """Emits the addresses within one array."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value, width: ir.Value) -> None:
        self.builder, self.data, self.width = builder, data, width

    def at(self, row: ir.Value, column: ir.Value) -> ir.Value:
        return self.builder.gep(self.data, [self.builder.add(self.builder.mul(row, self.width), column)])

    def vector_at(self, row: ir.Value, column: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.at(row, column), _VECTOR.as_pointer())

    def vector(self, row: ir.Value, column: ir.Value) -> ir.Value:
        return self.builder.load(self.vector_at(row, column), align=4)


def _in_each_lane(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))


def _add_product(builder: ir.IRBuilder, target: ir.Value, left: ir.Value, right: ir.Value) -> None:
    product = builder.fmul(left, right, flags=_FUSED)
    builder.store(builder.fadd(builder.load(target, align=4), product, flags=_FUSED), target, align=4)


def _emit_products(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
    scale, count = _in_each_lane(builder, arguments[1]), arguments[4]
    whole = count.type
    total, factors, rows = (
        _Rows(
            builder,
            context.make_array(signature.args[at])(context, builder, arguments[at]).data,
            whole(NODES),
        )
        for at in (0, 2, 3)
    )
    sums = {
        (offset, column): cgutils.alloca_once_value(builder, _VECTOR(None))
        for offset in range(_AT_ONCE)
        for column in range(0, NODES, _LANES)
    }
    with cgutils.for_range_slice(builder, whole(0), count, whole(_AT_ONCE)) as (first_row, _):
        for (offset, column), own in sums.items():
            row = builder.add(first_row, whole(offset))
            factor = _in_each_lane(builder, builder.load(factors.at(whole(0), row)))
            _add_product(builder, own, factor, rows.vector(row, whole(column)))
    for (_, column), own in sums.items():
        _add_product(builder, total.vector_at(whole(0), whole(column)), scale, builder.load(own))


def _emit_block(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
    arrays = [context.make_array(signature.args[at])(context, builder, arguments[at]) for at in range(4)]
    width = builder.extract_value(arrays[2].shape, 0)
    state, step, kept, after = (_Rows(builder, array.data, width) for array in arrays)
    first_row, first_column, count, least = arguments[4:]
    whole, least = count.type, _in_each_lane(builder, least)
    rows = [builder.add(first_row, whole(offset)) for offset in range(BLOCK_ROWS)]
    columns = [builder.add(first_column, whole(offset)) for offset in range(0, BLOCK_COLUMNS, _LANES)]
    sums = [
        (row, column, cgutils.alloca_once_value(builder, _VECTOR(None))) for row in rows for column in columns
    ]
    with cgutils.for_range(builder, count) as loop:
        for row, column, own in sums:
            factor = _in_each_lane(builder, builder.load(state.at(row, loop.index)))
            _add_product(builder, own, factor, step.vector(loop.index, column))
    for row, column, own in sums:
        _add_product(builder, own, kept.vector(whole(0), column), state.vector(row, column))
        total = builder.load(own)
        highest = builder.select(builder.fcmp_ordered(">", total, least), total, least)
        builder.store(highest, after.vector_at(row, column), align=4)
