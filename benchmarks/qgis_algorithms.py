"""The plugin's algorithms beside QGIS's own, in a real QGIS, from GeoPackages to a memory layer.

Usage: python -m benchmarks.qgis_algorithms [--points N] [--repeats N] [--cpu] [WORKLOAD ...]
"""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas
import numpy as np

from benchmarks import workloads
from benchmarks.measure import table
from qgis_plugin.build import build_zip
from tests.support.qgis_client import Qgis, qgis_python


def jobs(workload: str, count: int, folder: Path) -> dict[str, tuple[str, dict]]:
    """Write the workload's layers. Returns each job's algorithm and parameters."""
    polygons, points = folder / f"{workload}.gpkg", folder / f"{workload}_points.gpkg"
    layer = workloads.layer(workload)
    layer.to_file(polygons)
    places = geopandas.points_from_xy(*workloads.points(workload, count), crs=layer.crs)
    geopandas.GeoDataFrame({"n": np.arange(count), "value": np.arange(count) % 100 / 4}, geometry=places).to_file(
        points
    )
    return {
        "join": ("joinattributesbylocation", {"INPUT": points, "JOIN": polygons}),
        "count": ("countpointsinpolygon", {"POINTS": points, "POLYGONS": polygons}),
        "count, all selected": (
            "countpointsinpolygon",
            {"POINTS": {"uri": points, "select": "true"}, "POLYGONS": polygons},
        ),
        "summary": (
            "joinbylocationsummary",
            {"INPUT": polygons, "JOIN": points, "JOIN_FIELDS": ["value"], "SUMMARIES": [0, 5]},
        ),
        "extract": ("extractbylocation", {"INPUT": points, "INTERSECT": polygons, "PREDICATE": [0]}),
    }


def best(qgis: Qgis, algorithm: str, parameters: dict, options: argparse.Namespace) -> tuple[float, object]:
    """The least time of the runs, and the rows of the first."""
    outcomes = [qgis.run(algorithm, **parameters, read=repeat == 0) for repeat in range(options.repeats)]
    return min(o.cpu_seconds if options.cpu else o.seconds for o in outcomes), outcomes[0].output.unordered


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=["counties", "countries"])
    parser.add_argument("--points", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu", action="store_true", help="CPU time in place of wall time, for a busy machine")
    options = parser.parse_args()
    python = qgis_python() or sys.exit("QGIS is not installed; set TRAPGIS_QGIS_PYTHON to its Python.")
    rows = []
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        compiled, plain = (
            stack.enter_context(Qgis(python, build_zip(folder, kernels), folder / f"profile{kernels}"))
            for kernels in (True, False)
        )
        for workload in options.workloads:
            for job, (algorithm, parameters) in jobs(workload, options.points, folder).items():
                ours = [best(qgis, algorithm, parameters, options) for qgis in (compiled, plain)]
                if "selected" not in job:  # there the native count rereads the selection for every polygon
                    native, expected = best(compiled, compiled.native(algorithm), parameters, options)
                times = [f"{seconds:.2f} ({native / seconds:.1f}×)" for seconds, _ in ours]
                equal = "yes" if all(got == expected for _, got in ours) else "NO"
                rows.append([workload, job, f"{native:.2f}", *times, equal])
        print(f"QGIS {compiled.call('version')}, {options.points:,} points. Seconds, and speed against the native.")
    print("The native time beside a selection is that of the unselected layer.\n")
    print(table(["layer", "algorithm", "native", "compiled zip", "plain zip", "equal rows"], rows))


if __name__ == "__main__":
    main()
