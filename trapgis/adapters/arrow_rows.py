"""Taking and measuring rows of an Arrow column, whatever its type. Arrow balks at views, which Polars writes."""

import numpy as np
import pyarrow as pa

from trapgis.adapters.arrow import to_arrow
from trapgis.kernel.arrays import Ints, offsets


def take(column: pa.Array | pa.ChunkedArray, positions: pa.Array) -> pa.Array | pa.ChunkedArray:
    try:
        return column.take(positions)
    except pa.ArrowNotImplementedError:
        return column.cast(without_views(column.type)).take(positions).cast(column.type)


def take_from_pieces(column: pa.ChunkedArray, positions: Ints) -> pa.Array:
    """Null for -1. Arrow's own `take` would first copy all the pieces into one."""
    starts = offsets(np.array([len(piece) for piece in column.chunks], np.int64))
    wanted, places = np.unique(positions, return_inverse=True)
    cuts = np.searchsorted(wanted, starts)
    taken = [
        take(column.chunk(piece), to_arrow(wanted[cuts[piece] : cuts[piece + 1]] - starts[piece]))
        for piece in np.flatnonzero(np.diff(cuts)).tolist()
    ]
    return take(pa.concat_arrays([pa.nulls(int(cuts[0]), column.type), *taken]), to_arrow(places))


def bytes_in(cells: pa.Array | pa.ChunkedArray | pa.RecordBatch | pa.Table) -> int:
    """An older pyarrow cannot tell which part of a view's buffers a slice uses. Then all of them count."""
    try:
        return int(cells.nbytes)
    except pa.ArrowTypeError:
        return int(cells.get_total_buffer_size())


def without_views(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(without_views(field.type)) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(without_views(kind.key_type), without_views(kind.item_type))
    if pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.large_list(without_views(kind.value_type))
    return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(kind), kind)
