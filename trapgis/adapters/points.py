"""Coordinates as users hold them, made into the flat float64 arrays that the engine reads."""

from collections.abc import Iterator
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trapgis.errors import InputError, InputTypeError
from trapgis.kernel.arrays import Floats

FEW_VALUES = 48  # up to here, Python's numbers are searched sooner than arrays are made ready
FLOAT64 = np.dtype(np.float64)


def as_xy(x: Any, y: Any) -> tuple[Floats, Floats, tuple[int, ...]]:
    """Flat, contiguous x and y with NaN for what is missing, and the shape they came in. Copies only if it must."""
    if _is_ready(x) and _is_ready(y) and len(x) == len(y):
        return x, y, x.shape
    x, y = as_numbers(x, "x"), as_numbers(y, "y")
    if x.shape != y.shape:
        raise InputError(
            f"`x` has the shape {x.shape} and `y` has {y.shape}. Give one y for each x; numpy.meshgrid makes a grid."
        )
    for name, values in (("x", x), ("y", y)):
        if values.dtype == bool:
            raise InputTypeError(f"`{name}` holds booleans, not coordinates. Check that it is the right column.")
    flat_x, flat_y = (np.require(values, np.float64, ["C", "A"]).reshape(-1) for values in (x, y))
    return flat_x, flat_y, x.shape


def as_few(values: Any) -> list[Any] | None:
    """The values, if they are in a short, flat list or array."""
    if type(values) is np.ndarray:
        return (
            values.tolist()
            if values.ndim == 1 and 0 < len(values) <= FEW_VALUES and values.dtype.kind in "fi"
            else None
        )
    return list(values) if type(values) in (list, tuple) and 0 < len(values) <= FEW_VALUES else None


def _is_ready(values: Any) -> bool:
    return type(values) is np.ndarray and values.ndim == 1 and values.dtype == FLOAT64 and values.flags.carray


def as_numbers(values: Any, name: str) -> NDArray[Any]:
    """An array of booleans, integers or floats; of floats with NaN if any value is missing."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_numbers(values.data, name))
    if _holds_decimals(values):
        return _decimals(values)
    try:
        array = np.asarray(list(values) if isinstance(values, Iterator) else values)
    except ValueError:
        raise InputError(f"`{name}` has rows of different lengths. Give a flat list or an array of numbers.") from None
    if array.dtype == object:
        numbers = [_number(value, name, position) for position, value in enumerate(array.flat)]
        return np.array(numbers, np.float64).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        held = "text" if array.dtype.kind in "SUT" else f"{array.dtype} values"
        raise InputTypeError(f"`{name}` holds {held}, not real numbers. Convert it first, as pandas.to_numeric does.")
    return array


def as_weights(values: Any) -> NDArray[Any]:
    """As `as_numbers`, but among integers a missing one is 0: NaN would make them floats, and round the large ones."""
    if isinstance(values, np.ma.MaskedArray):
        values = values.filled(0)
    elif _type_name(values).startswith(("int", "uint")):
        fill = getattr(values, "fill_null", None) or getattr(values, "fillna", None)
        values = fill(0) if fill else values
    elif isinstance(values, Iterator):
        values = list(values)
    numbers = as_numbers(values, "weights")
    may_be_whole = isinstance(values, list | tuple) or _type_name(values).startswith(("object", "int", "uint"))
    if numbers.dtype.kind == "f" and may_be_whole:  # before 2.2, pandas gives nullable integers as objects
        cells = np.asarray(values, object)
        if all(_is_missing(cell) or (isinstance(cell, Integral) and abs(int(cell)) < 2**63) for cell in cells.flat):
            return np.where(np.isnan(numbers), 0, cells).astype(np.int64) if cells.size else numbers
    return numbers


def _type_name(values: Any) -> str:
    return str(getattr(values, "dtype", getattr(values, "type", ""))).lower()


def _is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType"  # pandas.NA, without importing pandas


def _holds_decimals(values: Any) -> bool:
    if not (hasattr(type(values), "__arrow_c_array__") or hasattr(type(values), "__arrow_c_stream__")):
        return False
    return _type_name(values).startswith("decimal")


def _decimals(column: Any) -> Floats:
    """A column of Arrow, Polars or pandas, in bulk: NumPy would make an object of each value."""
    import pyarrow as pa

    from trapgis.adapters.arrow import to_floats

    pieces = [column] if isinstance(column, pa.Array) else pa.chunked_array(column).chunks
    return np.concatenate([np.empty(0), *map(to_floats, pieces)])


def _number(value: Any, name: str, position: int) -> float:
    if _is_missing(value):
        return np.nan
    if isinstance(value, Number | np.bool_) and not isinstance(value, complex):
        try:
            return float(value)  # type: ignore[arg-type]
        except (OverflowError, ValueError):
            raise InputError(f"`{name}` at position {position} does not fit a float64. Correct that value.") from None
    if hasattr(value, "geom_type"):
        cure = "Give the coordinates, such as points.x and points.y, or use trapgis.sjoin."
    else:
        cure = "Convert it first, as pandas.to_numeric does."
    raise InputTypeError(f"`{name}` at position {position} is of type {type(value).__name__}, not a number. {cure}")
