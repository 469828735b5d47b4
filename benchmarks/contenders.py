"""Each library's best way to join points to polygons.

Making a contender puts the data into the form that its library likes best, and is never timed. `build` and `query`
are. `query` makes every pair of a point and its polygon in memory, and says how many there are.
"""

import os
import statistics
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import geopandas
import numpy as np
import pyarrow as pa
import shapely

import trapgis
from benchmarks import workloads
from benchmarks.measure import measured

REPEATS = 5  # the median is taken: a virtual machine can take a second for each GB that a first run touches
JOIN = "SELECT points.id AS point, polygons.id FROM polygons JOIN points ON ST_Contains(polygons.shape, points.shape)"


class Contender:
    builds_lazily = False  # whether the first query finishes the index, so that a second is quicker

    def __init__(self, polygons, x, y):
        self.polygons, self.x, self.y = polygons, x, y

    def build(self):
        """Nothing, where the library does not build apart from the join."""


class Trapgis(Contender):
    def build(self):
        self.locator = trapgis.Locator(self.polygons)

    def query(self):
        return self.locator.query(self.x, self.y).shape[1]


class TrapgisOnce(Contender):
    def query(self):
        return trapgis.join_xy(self.polygons, self.x, self.y).shape[1]


class Frames(Contender):
    def __init__(self, polygons, x, y, predicate="within"):
        self.points = geopandas.GeoDataFrame(geometry=shapely.points(x, y), crs=polygons.crs)
        self.polygons, self.predicate = polygons, predicate


class TrapgisFrames(Frames):
    def query(self):
        return len(trapgis.sjoin(self.points, self.polygons, predicate=self.predicate))


class Geopandas(Frames):
    def build(self):
        # For "within" geopandas puts its tree on the points.
        return (self.points if self.predicate == "within" else self.polygons).sindex

    def query(self):
        return len(geopandas.sjoin(self.points, self.polygons, predicate=self.predicate))


class PyCanopy(Contender):
    builds_lazily = True

    def __init__(self, polygons, x, y):
        super().__init__(_polygon_table(polygons)["wkb"].chunk(0), x, y)

    def build(self):
        import pycanopy

        self.engine = pycanopy.Engine.from_wkb_polygons(self.polygons)
        self.engine.build_index()

    def query(self):
        return len(self.engine.batch_contains(self.x, self.y)) // 2


class SedonaDB(Contender):
    def __init__(self, polygons, x, y):
        import sedonadb

        self.database = sedonadb.connect()
        for name, (rows, shape) in _tables(polygons, x, y).items():
            self.database.create_data_frame(rows).to_view("rows", overwrite=True)
            self.database.sql(f"SELECT id, {shape} AS shape FROM rows").to_memtable().to_view(name)

    def query(self):
        return len(pa.table(self.database.sql(JOIN)))


class DuckDB(Contender):
    def __init__(self, polygons, x, y):
        import duckdb
        import duckdb_extensions

        self.database = duckdb.connect(config={"extension_directory": str(workloads.CACHE / "duckdb")})
        duckdb_extensions.import_extension("spatial", con=self.database)
        self.database.sql("LOAD spatial; SET preserve_insertion_order = false; SET enable_progress_bar = false")
        for name, (rows, shape) in _tables(polygons, x, y).items():
            self.database.from_arrow(rows).project(f"id, {shape} AS shape").create(name)

    def query(self):
        return len(self.database.sql(JOIN).to_arrow_table())


class RtreeShapely(Contender):
    """The familiar recipe, with its loops replaced by both libraries' array calls."""

    builds_lazily = True

    def build(self):
        import rtree

        self.shapes = np.asarray(self.polygons.geometry.values)
        shapely.prepare(self.shapes)
        boxes = shapely.bounds(self.shapes)
        self.tree = rtree.index.Index((np.arange(len(boxes)), boxes[:, :2].copy(), boxes[:, 2:].copy()))

    def query(self):
        xy = np.column_stack([self.x, self.y])
        polygons, counts = self.tree.intersection_v(xy, xy)
        points = np.repeat(np.arange(len(xy)), counts.astype(np.int64))
        inside = shapely.contains_xy(self.shapes[polygons], self.x[points], self.y[points])
        return np.stack([points[inside], polygons[inside]]).shape[1]


class Floor(Contender):
    """No join at all: read x and y and write one integer per point, on all cores."""

    def query(self):
        arrays = (self.x.view(np.int64), self.y.view(np.int64), np.empty(len(self.x), np.int64))
        with ThreadPoolExecutor() as pool:
            list(pool.map(np.bitwise_xor, *(np.array_split(array, os.cpu_count()) for array in arrays)))


PEERS = {
    "geopandas-within": Geopandas,
    "geopandas-default": partial(Geopandas, predicate="intersects"),
    "pycanopy": PyCanopy,
    "sedonadb": SedonaDB,
    "duckdb": DuckDB,
    "rtree-shapely": RtreeShapely,
}
CONTENDERS = {
    "trapgis": Trapgis,
    "trapgis-join-xy": TrapgisOnce,
    "trapgis-sjoin": TrapgisFrames,
    **PEERS,
    "floor": Floor,
}


def time_join(name, workload, count, limit):
    """Seconds to build, to query, for both and for a query once all is built; peak bytes; and matches."""
    warnings.simplefilter("ignore", trapgis.TrapgisWarning)
    _run(CONTENDERS[name](*workloads.load(workloads.SQUARES, 100)), limit)  # imports are not part of a join
    runs = []
    while len(runs) < REPEATS and sum(run["whole"] for run in runs) < limit / 2:
        runs.append(_run(CONTENDERS[name](*workloads.load(workload, count)), limit))
    times = {key: statistics.median(run[key] for run in runs) for key in ("build", "query", "whole", "built")}
    return runs[0] | times


def _run(contender, limit):
    with measured(limit) as whole:
        contender.build()
        start = time.perf_counter()
        matches = contender.query()
        query = time.perf_counter() - start
    built = query
    if contender.builds_lazily and query < limit / 2:
        with measured() as again:
            contender.query()
        built = min(query, again.seconds)
    times = {"build": whole.seconds - query, "query": query, "whole": whole.seconds, "built": built}
    return times | {"peak": whole.peak, "matches": matches}


def _polygon_table(polygons):
    return pa.table({"id": np.arange(len(polygons)), "wkb": shapely.to_wkb(polygons.geometry.values)})


def _tables(polygons, x, y):
    """The rows of each table of JOIN, and the SQL that makes their shapes. Small batches spread over the cores."""
    points = pa.Table.from_batches(pa.table({"id": np.arange(len(x)), "x": x, "y": y}).to_batches(8192))
    return {"polygons": (_polygon_table(polygons), "ST_GeomFromWKB(wkb)"), "points": (points, "ST_Point(x, y)")}
