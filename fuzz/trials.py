"""The trials of one target, in this process. Each seed is printed before its trial, so the last one is the culprit."""

import faulthandler
import importlib
import os
import re
import sys
import time
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

HANG_SECONDS = 60


def targets():
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [module.stem for module in modules if re.search(r"^def trial\(", module.read_text("utf-8"), re.MULTILINE)]


def run(target, first_seed, trials, seconds):
    trial = importlib.import_module(f"fuzz.{target}").trial
    faulthandler.enable()
    sys.unraisablehook = _stop
    end = time.monotonic() + seconds
    for seed in range(first_seed, first_seed + trials):
        print(seed, flush=True)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        with redirect_stdout(sys.stderr):
            trial(np.random.default_rng(seed))
        if time.monotonic() > end:
            break
    faulthandler.cancel_dump_traceback_later()


def _stop(unraisable):
    """A kernel cannot raise, so a failed bounds check arrives here, and the kernel would go on."""
    sys.__unraisablehook__(unraisable)
    os._exit(1)


if __name__ == "__main__":
    run(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), float(sys.argv[4]))
