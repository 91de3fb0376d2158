"""The product of a vector and a matrix of NODES columns, which takes most of the chains' kernels' time.

Numba's own loops store every partial sum, since it cannot tell that the arrays do not overlap. This keeps the
sums in the processor's vector registers, and is several times faster.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

NODES = 24  # The times at which compiled code predicts a curve.
_LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), _LANES)
_AT_ONCE = 2  # Rows, each with a sum of its own, so that one addition need not wait for the last.
_FUSED = ("contract",)


@intrinsic
def add_products(_: Any, total: Any, scale: Any, factors: Any, rows: Any, count: Any) -> Any:
    """In a kernel: total += scale * factors[:count] @ rows[:count], with `count` rounded up to be even.

    The arrays are contiguous, and of single precision.
    """
    if any(array.dtype != types.float32 or array.layout != "C" for array in (total, factors, rows)):
        return None
    return types.void(total, types.float32, factors, rows, types.intp), _emit


def _emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
    total, factors, rows = (
        context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 2, 3)
    )
    scale, count = arguments[1], arguments[4]

    def vector_at(data: ir.Value, row: ir.Value, column: int) -> ir.Value:
        index = builder.add(builder.mul(row, count.type(NODES)), count.type(column))
        return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())

    def add_product(target: ir.Value, factor: ir.Value, source: ir.Value) -> None:
        first = builder.insert_element(_VECTOR(None), factor, ir.IntType(32)(0))
        each = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))
        product = builder.fmul(each, builder.load(source, align=4), flags=_FUSED)
        builder.store(builder.fadd(builder.load(target, align=4), product, flags=_FUSED), target, align=4)

    sums = {
        (offset, column): cgutils.alloca_once_value(builder, _VECTOR(None))
        for offset in range(_AT_ONCE)
        for column in range(0, NODES, _LANES)
    }
    with cgutils.for_range_slice(builder, count.type(0), count, count.type(_AT_ONCE)) as (first_row, _):
        for (offset, column), own in sums.items():
            row = builder.add(first_row, count.type(offset))
            add_product(own, builder.load(builder.gep(factors, [row])), vector_at(rows, row, column))
    for (_, column), own in sums.items():
        add_product(vector_at(total, count.type(0), column), scale, own)
