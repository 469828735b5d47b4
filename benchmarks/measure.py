"""Time and peak memory of a piece of work, in a process of its own, and tables of the results."""

import ctypes
import gc
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

PROCESS = Path("/proc/self")
SPIN = """
import os, sys
os.sched_setaffinity(0, [int(sys.argv[1])])
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
while os.getppid() == int(sys.argv[2]):
    sum(range(100_000))
"""


class Unfinished(Exception):
    """The work failed, or its process died."""


class OverLimit(Unfinished):
    """The work passed its time limit."""


@dataclass
class Cost:
    seconds: float = 0.0
    peak: float = float("nan")  # most resident bytes above those at the start; measured on Linux only


@contextmanager
def measured(limit: float = 0) -> Iterator[Cost]:
    """Fill in the cost of the block. After `limit` seconds the process ends, even in the middle of native code."""
    cost = Cost()
    gc.collect()
    if PROCESS.exists():
        # Memory that was freed but kept would hide some of the peak.
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
        (PROCESS / "clear_refs").write_text("5")  # resets the high-water mark
        resident = _status("VmRSS")
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    try:
        yield cost
    finally:
        cost.seconds = time.perf_counter() - start
        signal.setitimer(signal.ITIMER_REAL, 0)
    if PROCESS.exists():
        cost.peak = _status("VmHWM") - resident


@contextmanager
def cores_awake() -> Iterator[None]:
    """Spin on each core at idle priority, which any other work displaces at once.

    A busy host runs the cores of a mostly idle virtual machine in turns, so that short work gains nothing from threads.
    """
    cores = os.sched_getaffinity(0) if hasattr(os, "SCHED_IDLE") else []
    spinners = [subprocess.Popen([sys.executable, "-c", SPIN, str(core), str(os.getpid())]) for core in cores]
    try:
        time.sleep(1)
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def isolated(work: Callable[..., Any], *args: Any) -> Any:
    """``work(*args)`` in a fresh interpreter, so that nothing is warm or left over from other work."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(sender, work, args))
    process.start()
    sender.close()
    try:
        result = receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGALRM:
            raise OverLimit from None
        raise Unfinished(f"exit status {process.exitcode}") from None
    finally:
        process.kill()  # freeing millions of geometries one by one takes seconds
        process.join()
    if isinstance(result, Unfinished):
        raise result
    return result


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _report(sender: Connection, work: Callable[..., Any], args: tuple[Any, ...]) -> None:
    try:
        sender.send(work(*args))
    except Exception as error:
        sender.send(Unfinished(f"{type(error).__name__}: {error}"))


def _status(field: str) -> int:
    return int(re.search(rf"{field}:\s*(\d+) kB", (PROCESS / "status").read_text())[1]) * 1024
