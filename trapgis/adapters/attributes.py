"""A layer's attributes as an Arrow table. A column that Arrow cannot type, such as a mixed one, becomes text."""

from typing import Any

import pyarrow as pa


def table_from_frame(frame: Any) -> pa.Table | None:
    """The columns of a pandas frame. Named index levels come first, since they often hold the polygons' codes."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = [(name, frame.index.get_level_values(name)) for name in dict.fromkeys(named)] + list(frame.items())
    return _table([(name, values) for name, values in columns if str(values.dtype) != "geometry"])


def table_from_properties(properties: list[dict[str, Any]]) -> pa.Table | None:
    names = dict.fromkeys(name for values in properties for name in values)
    return _table([(name, [values.get(name) for values in properties]) for name in names])


def _table(columns: list[tuple[Any, Any]]) -> pa.Table | None:
    if not columns:
        return None
    return pa.table([_column(values) for _, values in columns], names=[str(name) for name, _ in columns])


def _column(values: Any) -> pa.Array:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        from pandas import isna

        texts = [None if isna(value) is True else str(value).encode(errors="backslashreplace") for value in values]
        return pa.array(texts, pa.string())
    if isinstance(column, pa.DictionaryArray) and isinstance(column.dictionary, pa.ExtensionArray):
        # Categories of intervals, as pandas.cut makes, or of periods: Arrow can neither cast them nor give them back.
        labels = pa.array(list(map(str, column.dictionary.to_pandas())), pa.string())
        return pa.DictionaryArray.from_arrays(column.indices, labels, ordered=column.type.ordered)
    return column
