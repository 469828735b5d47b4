"""Which of the layers' fields come back with each point."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from trapgis.adapters.arrow import to_arrow
from trapgis.errors import InputError, InputTypeError
from trapgis.geocoding.targets import Target

Fields: TypeAlias = str | Iterable[str] | Mapping[str, str | Iterable[str]] | None
POSITION = "polygon"  # stands in for the fields of a layer that has none


def choose_fields(targets: Sequence[Target], fields: Fields) -> tuple[pa.RecordBatch, ...]:
    """For each layer, the wanted fields that it has. A mapping gives the fields by the layer's name."""
    tables = {target.name: all_fields(target) for target in targets}
    if fields is None:
        return tuple(tables.values())
    if not isinstance(fields, Mapping):
        return _select(tables, fields)
    if unknown := [name for name in fields if name not in tables]:
        raise InputError(f"fields names the layer {unknown[0]!r}, but the layers are {', '.join(tables)}.")
    return tuple(_select({name: table}, fields[name])[0] if name in fields else table for name, table in tables.items())


def all_fields(target: Target) -> pa.RecordBatch:
    table = target.locator.attributes
    if table is None or not table.num_columns:
        return pa.RecordBatch.from_arrays([to_arrow(np.arange(len(target.locator)))], [POSITION])
    schema = pa.schema([(field.name, field.type) for field in table.schema])  # any field may be null
    columns = [column.combine_chunks() if len(column) else pa.nulls(0, column.type) for column in table.columns]
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def _select(tables: dict[str, pa.RecordBatch], fields: str | Iterable[str]) -> tuple[pa.RecordBatch, ...]:
    wanted = list(fields) if isinstance(fields, Iterable) and not isinstance(fields, str) else [fields]
    chosen: dict[str, dict[int, None]] = {name: {} for name in tables}
    for field in wanted:
        if not isinstance(field, str):
            raise InputTypeError(f"fields holds {field!r}. Give the fields' names, as a list of strings.")
        places = {name: _position(field, name, table.schema.names) for name, table in tables.items()}
        if all(position is None for position in places.values()):
            listed = "; ".join(f"{name} has {', '.join(table.schema.names)}" for name, table in tables.items())
            raise InputError(f"There is no field {field!r}: {listed}. Choose among those with --fields.")
        for name, position in places.items():
            if position is not None:
                chosen[name][position] = None
    return tuple(table.select(list(chosen[name])) for name, table in tables.items())


def _position(field: str, layer: str, names: list[str]) -> int | None:
    """A field goes by its name or by that of its column in the result; exactly, or else in any letter case."""
    for spelling in (str, str.casefold):
        for prefix in ("", f"{layer}_"):
            spelled = [spelling(prefix + name) for name in names]
            if spelling(field) in spelled:
                return spelled.index(spelling(field))
    return None
