"""Running kernels on several threads. Threads live for one call, so a process may fork at any time between calls."""

import operator
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from trapgis.core.arrays import View, view
from trapgis.errors import InputError, InputTypeError

Item = TypeVar("Item")


def thread_count(threads: int | None) -> int:
    """`threads`, checked, or the cores that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        count = operator.index(threads)
    except TypeError:
        raise InputTypeError(f"threads must be a whole number, or None for all cores; got {threads!r}.") from None
    if count < 1:
        raise InputError(f"threads must be at least 1, or None for all cores; got {count}.")
    return count


def stop_flag() -> View:
    """Long kernels read ``flag[0]`` and give up once it is set."""
    return view(np.zeros(1, np.int32))


def chunks(size: int, longest: int, threads: int) -> list[tuple[int, int]]:
    """Ranges that cover `size` items and share out evenly, unless there is too little to repay a thread."""
    count = 1 if size < 32768 else -(-size // (longest * threads)) * threads
    return [(size * i // count, size * (i + 1) // count) for i in range(count)]


def for_each(work: Callable[[Item], object], items: Iterable[Item], threads: int, stop: View = None) -> None:
    """Call `work` on the items, starting them in order.

    Work that can take long comes with a `stop` flag. It never runs on the calling thread, which is left free to take
    Ctrl-C and set the flag. The first error does the same.
    """
    waiting = list(items)[::-1]
    threads = min(threads, len(waiting))
    if threads == 0 or (threads == 1 and stop is None):
        while waiting:
            work(waiting.pop())
        return
    flag = stop_flag() if stop is None else stop
    lock = threading.Lock()

    def serve() -> None:
        while not flag[0]:
            with lock:
                if not waiting:
                    return
                item = waiting.pop()
            work(item)

    with ThreadPoolExecutor(threads, "trapgis") as pool:
        try:
            for ended in wait([pool.submit(serve) for _ in range(threads)], return_when=FIRST_EXCEPTION).done:
                ended.result()
        except BaseException:
            flag[0] = 1
            raise
