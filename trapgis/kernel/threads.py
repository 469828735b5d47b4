"""Running kernels on several threads. Threads live for one call, so a process may fork at any time between calls."""

import mmap
import operator
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from trapgis.errors import InputError, InputTypeError
from trapgis.kernel.arrays import View, stop_flag
from trapgis.kernel.cores import usable_cores

unattended = threading.Event()  # set in a process where nobody presses Ctrl-C, such as a worker of Spark
Item = TypeVar("Item")
ROOM_TO_START = 2**27  # bytes of addresses, for a thread's stack, its 64 MB of glibc's heap and its first frames


def thread_count(threads: int | None) -> int:
    """`threads`, checked, or the cores that this process may use."""
    if threads is None:
        return usable_cores()
    try:
        count = operator.index(threads)
    except TypeError:
        raise InputTypeError(f"threads must be a whole number, or None for all cores; got {threads!r}.") from None
    if count < 1:
        raise InputError(f"threads must be at least 1, or None for all cores; got {count}.")
    return count


def chunks(size: int, longest: int, threads: int) -> list[tuple[int, int]]:
    """Ranges that cover `size` items and share out evenly, unless there is too little to repay a thread."""
    threads = max(min(threads, size // 16384), 1)
    count = max(-(-size // (longest * threads)), 1) * threads
    return [(size * i // count, size * (i + 1) // count) for i in range(count)]


def _may_be_interrupted() -> bool:
    return not unattended.is_set() and threading.get_ident() == threading.main_thread().ident


def for_each(work: Callable[[Item], object], items: Iterable[Item], threads: int, stop: View = None) -> None:
    """Call `work` on the items, starting them in order.

    Work that can take long comes with a `stop` flag. It keeps off a calling thread that may get Ctrl-C, which is left
    free to take that and set the flag. The first error does the same.
    """
    waiting = deque(items)
    flag = stop_flag() if stop is None else stop
    errors: list[BaseException] = []
    starting, ended = threading.Lock(), threading.Semaphore(0)

    def serve() -> None:
        while not flag[0]:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            work(item)

    def serve_and_report() -> None:
        try:
            with starting:
                pass
            serve()
        except BaseException as error:
            errors.append(error)
            flag[0] = 1
        finally:
            ended.release()

    wanted = min(threads, len(waiting))
    started: list[threading.Thread] = []
    try:
        with starting, suppress(OSError, RuntimeError):  # the system has no more threads, or no memory for them
            while len(started) < wanted and (wanted > 1 or (stop is not None and _may_be_interrupted())):
                # Python waits for ever for a thread that runs out of memory as it starts. So see that there is some,
                # and let no work take it meanwhile.
                mmap.mmap(-1, ROOM_TO_START).close()
                thread = threading.Thread(target=serve_and_report, name="trapgis")
                thread.start()
                started.append(thread)
        if not started:
            serve()
        for _ in started:
            while not ended.acquire(timeout=0.05):  # on Windows, Ctrl-C is noticed only between waits
                pass
    except BaseException:
        flag[0] = 1
        raise
    finally:
        for thread in started:
            thread.join()
    if errors:
        raise errors[0]
