"""Programs run from a test."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def output(*command, cwd=ROOT, timeout=900, **options):
    """What a command that must succeed prints, on both streams."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    process = subprocess.run(command, cwd=cwd, timeout=timeout, **streams, **options)
    assert process.returncode == 0, process.stdout
    return process.stdout


def python(*arguments, **options):
    return output(sys.executable, *arguments, **options)
