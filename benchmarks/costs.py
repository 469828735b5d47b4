"""What trapgis costs apart from a join: its index, its import, loading, and a layer of many crossings."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import shapely

import trapgis
from benchmarks import workloads
from benchmarks.measure import measured

IMPORT = "import numpy, time; start = time.perf_counter(); import trapgis; print(time.perf_counter() - start)"


def building(source):
    """Build on a workload's layer, on a file of real data, or on a generated layer of so many vertices."""
    from trapgis.locator import index_of

    if isinstance(source, int):
        polygons = geopandas.GeoSeries(workloads.coverage(source // 200, source))
    elif source in workloads.WORKLOADS:
        polygons = workloads.layer(source)
    else:
        polygons = geopandas.read_parquet(workloads.data_folder() / f"{source}.parquet")
    trapgis.Locator(polygons[:1].envelope)
    with measured() as first:
        locator = trapgis.Locator(polygons)
    return {
        "seconds": _median_seconds(lambda: trapgis.Locator(polygons)),
        "peak": first.peak,
        "index": index_of(locator).nbytes,
        "input": 16 * int(shapely.get_num_coordinates(polygons.geometry.values).sum()),
        "edges": locator.guarantee.edges,
    }


def importing():
    command = [sys.executable, "-c", IMPORT]
    return {"seconds": statistics.median(float(subprocess.check_output(command)) for _ in range(7))}


def loading(workload):
    polygons = workloads.layer(workload)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "layer.trapgis"
        built = trapgis.Locator(polygons)
        built.save(path)
        x, y = workloads.points(workload, 1000)
        return {
            "build": _median_seconds(lambda: trapgis.Locator(polygons)),
            "load": _median_seconds(lambda: trapgis.Locator.load(path)),
            "bytes": path.stat().st_size,
            "right": np.array_equal(trapgis.Locator.load(path).query(x, y), built.query(x, y)),
        }


def crossings(strips, count, turned, limit):
    shapes, x, y, pairs = workloads.crossing_strips(strips, count, turned)
    trapgis.Locator(shapes[:1])
    with measured(limit) as cost:
        locator = trapgis.Locator(shapes)
        found = locator.query(x, y)
    right = np.array_equal(found, pairs)
    return {"seconds": cost.seconds, "peak": cost.peak, "right": right, "holds": locator.guarantee.holds}


def _median_seconds(work):
    seconds = []
    for _ in range(3):
        with measured() as cost:
            result = work()
        del result  # freeing it is not part of the work
        seconds.append(cost.seconds)
    return statistics.median(seconds)
