"""Stands in for the ``cython`` module where Cython is not installed."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

compiled = False
nogil = nullcontext()


def address(value: object) -> object:
    return value


def cast(kind: Callable[[Any], Any], value: Any) -> Any:
    return kind(value)
