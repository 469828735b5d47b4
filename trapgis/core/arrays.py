"""Array types, and the working memory of kernels.

Kernels index memoryviews: typed and unchecked when compiled, and otherwise quicker than NumPy's scalars, with Python
integers that cannot wrap.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
View: TypeAlias = Any  # a one-dimensional memoryview; the .pxd beside each kernel gives its element type


def view(array: NDArray[Any]) -> View:
    """A flat view of a C-contiguous array."""
    return memoryview(array.reshape(-1))  # type: ignore[arg-type, unused-ignore]


def ints(size: int) -> View:
    return view(np.empty(size, np.int32))


def doubles(size: int) -> View:
    return view(np.empty(size, np.float64))


def offsets(sizes: Ints) -> Ints:
    """Where consecutive blocks of these sizes start, and where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=starts[1:])
    return starts


def spread(starts: Ints, sizes: Ints) -> Ints:
    """The ranges ``start, start + 1, ..., start + size - 1``, one after another."""
    ends = offsets(sizes)
    return np.repeat(starts - ends[:-1], sizes) + np.arange(ends[-1])
