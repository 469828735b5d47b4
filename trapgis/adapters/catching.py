"""Catching a library's warnings while other threads may be doing the same."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# catch_warnings swaps state that all threads share. Two that overlap would leave every later warning swallowed.
_turn = threading.RLock()


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    with _turn, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught
