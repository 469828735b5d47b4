"""Run fuzz targets, each in its own process, so that a crash or a hang is reported with the seed that repeats it."""

import argparse
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from fuzz.trials import targets

ROOT = Path(__file__).resolve().parent.parent
BUILDS = ["current", "bounds", "sanitizers"]


def arguments():
    parser = argparse.ArgumentParser("python -m fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", default=targets(), help=", ".join(targets()))
    parser.add_argument("--builds", nargs="+", choices=BUILDS, default=BUILDS[:1], help="the kernels to use")
    parser.add_argument("--seconds", type=float, default=10, help="for each target in each build (%(default)s)")
    parser.add_argument("--trials", type=int, default=sys.maxsize, help="stop sooner, after so many")
    parser.add_argument("--seed", type=int, default=0, help="of the first trial; each next one adds 1")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes at a time (%(default)s)")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(targets()):
        parser.error(f"no target is named {', '.join(unknown)}; there are {', '.join(targets())}")
    return options


def prepare(build):
    """Compile the build if need be, and return the environment in which trapgis is that build."""
    if build == "current":
        return os.environ | {"PYTHONPATH": str(ROOT)}
    base = ROOT / "build" / build
    command = [sys.executable, "setup.py", "--quiet", "build", f"--build-base={base}", f"--build-lib={base / 'lib'}"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"TRAPGIS_BUILD": build}, check=True)
    environment = os.environ | {"PYTHONPATH": f"{base / 'lib'}{os.pathsep}{ROOT}"}
    if build == "sanitizers":
        # The sanitizer must load first, and find the C++ runtime that GEOS and Arrow throw their exceptions with.
        lookups = [["gcc", f"-print-file-name={name}.so"] for name in ("libasan", "libstdc++")]
        preload = " ".join(subprocess.check_output(lookup, text=True).strip() for lookup in lookups)
        environment |= {"LD_PRELOAD": preload, "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    return environment


def passes(target, build, environment, options):
    limits = map(str, (options.seed, options.trials, options.seconds))
    command = [sys.executable, "-P", "-m", "fuzz.trials", target, *limits]
    process = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    seeds = process.stdout.split()
    if process.returncode == 0:
        print(f"{target} ({build}): {len(seeds):,} trials, no finding", flush=True)
    else:
        again = f"python -m fuzz {target} --builds {build} --seed {seeds[-1] if seeds else options.seed} --trials 1"
        print(f"{target} ({build}): FAILED with exit status {process.returncode}. Repeat it with: {again}", flush=True)
    return process.returncode == 0


def main():
    options = arguments()
    environments = {build: prepare(build) for build in options.builds}
    with ThreadPoolExecutor(options.jobs) as pool:
        runs = [
            pool.submit(passes, target, build, environment, options)
            for build, environment in environments.items()
            for target in options.targets
        ]
    sys.exit(0 if all(run.result() for run in runs) else 1)


if __name__ == "__main__":
    main()
