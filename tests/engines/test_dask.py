"""Dask frames get the local answers, also on a real cluster that loses a worker."""

import os
import pickle
import socket
import subprocess
import sys
import time
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import shapely
from pandas.testing import assert_frame_equal

import trapgis
from tests.engines.cases import UNSETTLED, at_once, squares, unsettled
from tests.support.frames import A, B, assert_same_frame, frame
from tests.support.questions import CRS, FLAGS, zones_and_points
from trapgis.files.read_options import ReadOptions
from trapgis.geocoding.geocoder import Geocoder
from trapgis.index.index import Index

dask_geopandas = pytest.importorskip("dask_geopandas")
dask = pytest.importorskip("dask")
dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds; only a failing test waits that long
ZONES = frame([A, B], crs=4326, name=["A", "B"], code=[9007199254740993, 2], coastal=[True, False])
SPOTS = frame([(9, 9), (1, 1), (3, 1), (2, 1), None, "MULTIPOINT (1 1, 3 1)", "LINESTRING (1 1, 9 1)"], 4326, name="p")


@pytest.fixture(autouse=True)
def text_as_in_pandas():
    with dask.config.set({"dataframe.convert-string": False}):
        yield


@pytest.fixture(scope="module")
def cluster():
    """Two worker processes. A nanny starts a new one for any that dies."""
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as started:
        yield started


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=PATIENCE)
        yield connected


@pytest.fixture(scope="module")
def countries(sample_data):
    return geopandas.read_file(sample_data / "countries.gpkg")


@pytest.fixture(scope="module")
def scattered():
    xy = np.random.default_rng(0).uniform((-180, -90), (180, 90), (6_000, 2))
    return geopandas.GeoDataFrame({"number": range(len(xy))}, geometry=shapely.points(xy), crs=4326)


def in_rows(points):
    return dask_geopandas.from_geopandas(points, chunksize=1)


def assert_partitions_fit_meta(lazy):
    """Dask checks the labels of `meta` at run time, but takes its dtypes on trust."""
    for partition in dask.compute(*lazy.to_delayed()):
        assert type(partition) is type(lazy._meta)
        assert_frame_equal(partition.iloc[:0], lazy._meta)


@pytest.mark.parametrize("how", ["inner", "left"])
@pytest.mark.parametrize("predicate", ["intersects", "within", "touches"])
def test_partitions_of_one_row_give_the_local_join(how, predicate):
    joined = trapgis.dask.sjoin(in_rows(SPOTS), ZONES, how, predicate)
    assert_same_frame(joined.compute(), trapgis.sjoin(SPOTS, ZONES, how, predicate))
    assert_partitions_fit_meta(joined)


def test_the_polygons_may_be_a_dask_frame():
    joined = trapgis.dask.sjoin(in_rows(SPOTS), in_rows(ZONES.rename_axis("zone")), "left")
    assert_same_frame(joined.compute(), trapgis.sjoin(SPOTS, ZONES.rename_axis("zone"), "left"))
    assert_partitions_fit_meta(joined)


def test_the_join_is_lazy_and_builds_one_index(monkeypatch):
    built = []
    monkeypatch.setattr(
        "trapgis.dask.Locator", lambda shapes, **named: built.append(shapes) or trapgis.Locator(shapes, **named)
    )
    zones = ZONES.copy()
    joined = trapgis.dask.sjoin(in_rows(SPOTS), zones)
    zones["code"] = 0
    assert built == []
    assert_same_frame(joined.compute(), trapgis.sjoin(SPOTS, ZONES))
    assert len(built) == 1


def test_the_result_keeps_the_partitioning_and_can_be_worked_on(tmp_path):
    spots = in_rows(SPOTS[:4])
    spots.calculate_spatial_partitions()
    joined = trapgis.dask.sjoin(spots, ZONES[["code", "geometry"]], "left")
    assert joined.divisions == spots.divisions
    assert joined.spatial_partitions.equals(spots.spatial_partitions)
    assert len(joined) == 5
    assert joined.loc[3]["index_right"].compute().tolist() == [0, 1]
    joined.to_parquet(tmp_path / "joined")
    assert_same_frame(dask_geopandas.read_parquet(tmp_path / "joined").compute(), joined.compute())


def test_geopandass_warning_and_error_come_once_and_at_once():
    with pytest.warns(UserWarning, match="CRS mismatch") as caught:
        trapgis.dask.sjoin(in_rows(SPOTS), ZONES.to_crs(3857)).compute()
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(ValueError, match="'index_right' cannot be a column name"):
        trapgis.dask.sjoin(in_rows(SPOTS.assign(index_right=1)), ZONES)


def test_wrong_arguments_are_named():
    with pytest.raises(trapgis.InputTypeError, match="`points` is a geopandas.GeoDataFrame"):
        trapgis.dask.sjoin(SPOTS, ZONES)
    with pytest.raises(trapgis.InputTypeError, match="`polygons` is a list"):
        trapgis.dask.sjoin(in_rows(SPOTS), [A])
    with pytest.raises(trapgis.InputError, match="`how` is 'right'"):
        trapgis.dask.sjoin(in_rows(SPOTS), ZONES, "right")
    with pytest.raises(trapgis.InputError, match="`predicate` is 'dwithin'"):
        trapgis.dask.sjoin(in_rows(SPOTS), ZONES, predicate="dwithin")
    with pytest.raises(trapgis.InputTypeError, match="Use trapgis.geocode"):
        trapgis.dask.geocode(SPOTS, ZONES)
    with pytest.raises(trapgis.InputError, match="east"):
        trapgis.dask.geocode(dd.from_pandas(pd.DataFrame({"east": [1], "north": [1]})), ZONES, x="e", y="n")


def test_a_missing_extra_is_named():
    script = "import sys; sys.modules['dask_geopandas'] = None; import trapgis.dask"
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert 'pip install ".[dask]"' in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("options", [{}, {"match": "all"}, {"fields": ["code"], "nearest": 150}], ids=str)
def test_partitions_of_one_row_geocode_as_the_whole(options):
    table = pd.DataFrame({"lon": [9, 1, 3, 2, np.nan, 4.001], "lat": [9.0, 1, 1, 1, 1, 1]})
    shapes = frame(zip(table["lon"], table["lat"], strict=True), crs=4326)
    for points, lazy in (table, dd.from_pandas(table, chunksize=1)), (shapes, in_rows(shapes)):
        found = trapgis.dask.geocode(lazy, ZONES, **options)
        assert_frame_equal(found.compute(), trapgis.geocode(points, ZONES, **options))
        assert_partitions_fit_meta(found)
        assert found["code"].compute()[1] == 9007199254740993


def test_geocoded_chunks_go_to_parquet_with_the_layers_types(tmp_path):
    table = dd.from_pandas(pd.DataFrame({"lon": [9, 1, 3], "lat": [9, 1, 1]}), chunksize=1)
    trapgis.dask.geocode(table, ZONES).to_parquet(tmp_path / "found")
    written = pq.read_table(tmp_path / "found")
    assert written["code"].to_pylist() == [None, 9007199254740993, 2]
    assert written["coastal"].to_pylist() == [None, True, False]


def test_a_cluster_gives_the_local_rows_and_gets_the_index_once(client, countries, scattered):
    points = dask_geopandas.from_geopandas(scattered, npartitions=12)
    with distributed.get_task_stream(client) as stream:
        joined = trapgis.dask.sjoin(points, countries, "left").persist()
        distributed.wait(joined, timeout=PATIENCE)
    assert_same_frame(joined.compute(), trapgis.sjoin(scattered, countries, "left"))
    (builder,) = [task["worker"] for task in stream.data if "_index_layer" in str(task["key"])]
    joiners = {task["worker"] for task in stream.data if "_join_partition" in str(task["key"])}
    received = client.run(lambda dask_worker: [str(entry["keys"]) for entry in dask_worker.transfer_incoming_log])
    assert joiners
    for worker in joiners:
        assert sum("_index_layer" in keys for keys in received[worker]) == (worker != builder)
    assert_frame_equal(trapgis.dask.geocode(points, countries).compute(), trapgis.geocode(scattered, countries))


def test_a_cluster_gives_the_local_rows_when_a_worker_is_killed_midway(client, countries, scattered, tmp_path):
    def hold_back_the_second_half(partition, gate=tmp_path / "open"):
        if partition.index[0] >= 3_000:
            distributed.secede()  # or waiting would keep the first half from running
            deadline = time.monotonic() + PATIENCE
            while not gate.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
        return partition

    points = dask_geopandas.from_geopandas(scattered, npartitions=12)
    points = points.map_partitions(hold_back_the_second_half, meta=points._meta)
    joined = trapgis.dask.sjoin(points, countries, "left").persist()
    futures = distributed.futures_of(joined)
    finished = distributed.wait(futures, PATIENCE, "FIRST_COMPLETED").done.pop()
    victim = client.who_has([finished])[finished.key][0]
    assert not all(future.done() for future in futures)

    os.kill(client.run(os.getpid, workers=[victim])[victim], 9)
    (tmp_path / "open").touch()
    distributed.wait(joined, timeout=PATIENCE)
    assert_same_frame(joined.compute(), trapgis.sjoin(scattered, countries, "left"))
    assert victim not in client.nthreads()


@pytest.fixture
def dataset(tmp_path):
    """Twelve files in two Hive partitions. The third row of the last has no place."""
    for number in range(12):
        folder = tmp_path / "points" / f"year={2020 + number // 11}"
        folder.mkdir(parents=True, exist_ok=True)
        table = pd.DataFrame({"file": number, "lon": [1, 3, np.nan if number == 11 else 9], "lat": 1.0})
        table.to_parquet(folder / f"part.{number}.parquet")
    return tmp_path / "points"


def geocode_on(address, source, output, **options):
    return trapgis.dask.geocode_dataset(source, Geocoder.of(ZONES), output, address, **options)


def test_a_dataset_is_geocoded_file_by_file(cluster, dataset, tmp_path):
    summary = geocode_on(cluster.scheduler_address, dataset, tmp_path / "found")
    local = trapgis.geocode_file(dataset, ZONES, tmp_path / "local.parquet")
    assert (summary.rows, summary.invalid_lines, summary.layers) == (36, (36,), local.layers)
    assert len(list((tmp_path / "found").iterdir())) == 12
    assert pq.read_table(tmp_path / "found").equals(pq.read_table(tmp_path / "local.parquet"))


def test_a_failed_run_leaves_the_earlier_output(cluster, dataset, tmp_path):
    source = dataset / "year=2021" / "part.11.parquet"
    geocode_on(cluster.scheduler_address, source, tmp_path / "found")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert tmp_path / "found" / "part.0.parquet" in before
    with pytest.raises(trapgis.InputError, match="absent"):
        geocode_on(cluster.scheduler_address, dataset, tmp_path / "found", x="absent", y="lat")
    with pytest.raises(trapgis.TrapgisError, match="input"):
        geocode_on(cluster.scheduler_address, dataset, dataset)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_the_command_line_reaches_the_cluster(cluster, dataset, tmp_path):
    ZONES.to_file(tmp_path / "zones.gpkg")
    command = [sys.executable, "-m", "trapgis", "geocode", dataset, tmp_path / "zones.gpkg", "-o", tmp_path / "found"]
    run = subprocess.run([*command, "--scheduler", cluster.scheduler_address], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert pq.read_table(tmp_path / "found")["name"].to_pylist() == ["A", "B", None] * 12


def test_a_scheduler_that_does_not_answer_and_a_csv_are_refused(dataset, sample_data, tmp_path, monkeypatch):
    monkeypatch.setattr("trapgis.dask.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(trapgis.InputError, match=f"No Dask scheduler answers at {address}"):
            geocode_on(address, dataset, tmp_path / "found")
        with pytest.raises(trapgis.InputError, match="Parquet"):
            geocode_on(address, sample_data / "cities.csv", tmp_path / "found")
    assert list(tmp_path.iterdir()) == [dataset]


@pytest.mark.filterwarnings("ignore:.* rows match")
@pytest.mark.parametrize("flags", FLAGS, ids=str)
def test_each_flag_gives_the_local_rows(flags):
    zones, points = zones_and_points(1)
    lazy = trapgis.dask.geocode(dd.from_pandas(points, 4), zones, crs=CRS, **flags)
    assert_frame_equal(lazy.compute(scheduler="sync"), trapgis.geocode(points, zones, crs=CRS, **flags))
    assert_partitions_fit_meta(lazy)


@pytest.mark.filterwarnings("ignore:.* rows match")
def test_the_command_takes_the_flags_to_a_cluster(cluster, tmp_path):
    zones, points = zones_and_points(1)
    (tmp_path / "points").mkdir()
    for number, part in enumerate([points[:1], points[1:]]):  # the first gives no rows
        part.to_parquet(tmp_path / "points" / f"{number}.parquet", index=False)
    flags = {**FLAGS[0], **FLAGS[1], **FLAGS[3], "match": "list", "only": "matched"}
    summary = trapgis.dask.geocode_dataset(
        tmp_path / "points",
        Geocoder.of(zones, **flags),
        tmp_path / "out",
        cluster.scheduler_address,
        reading=ReadOptions(crs=CRS),
    )
    local = trapgis.geocode_file(tmp_path / "points", zones, tmp_path / "local.parquet", crs=CRS, **flags)
    assert pq.read_table(tmp_path / "out").to_pylist() == pq.read_table(tmp_path / "local.parquet").to_pylist()
    assert (summary.written, summary.layers[0].inside) == (local.written, local.layers[0].inside)


@pytest.mark.parametrize(("threads", "expected"), [(None, 1), (3, 3)])
def test_a_task_searches_on_one_thread_unless_its_locator_asks_for_more(threads, expected, monkeypatch):
    points = dd.from_pandas(pd.DataFrame({"lon": [1.0], "lat": 1.0}))
    lazy = trapgis.dask.geocode(points, trapgis.Locator(ZONES, threads=threads))
    used, find = set(), Index.find
    monkeypatch.setattr(Index, "find", lambda self, x, y, threads: used.add(threads) or find(self, x, y, threads))
    lazy.compute(scheduler="sync")
    assert used == {expected}


@pytest.mark.skipif(os.name != "posix", reason="permissions are those of POSIX")
@pytest.mark.parametrize("mode", [0o770, 0o700])
def test_workers_may_write_their_parts_if_they_may_write_beside_the_output(mode, tmp_path):
    tmp_path.chmod(mode)
    (hidden := tmp_path / "hidden").mkdir(0o700)
    assert [path.stat().st_mode & 0o777 for path in (trapgis.dask._shared_folder(hidden), hidden)] == [mode, 0o711]


@pytest.mark.parametrize("partitions", [2, 4])
@pytest.mark.parametrize("dtype", ["string", object])
def test_the_decimal_mark_is_settled_once_for_all_partitions(partitions, dtype):
    table = pd.DataFrame({"x": ["500.100", "500.000,5", "500.200", "500.300"], "y": "400.000"}, dtype=dtype)
    zone = frame([shapely.box(4e5, 3e5, 6e5, 6e6)], crs=25832, name=["A"])
    for points, options in (table, {}), (table.drop(1), {"decimal": ","}):
        lazy = trapgis.dask.geocode(dd.from_pandas(points, partitions), zone, **options)
        assert set(lazy.compute(scheduler="sync")["match"]) == {"inside"}


def test_coordinates_that_only_the_cells_show_are_found():
    table = pd.DataFrame({"spot": ["POINT (1 1)", "POINT (3 1)"]})
    lazy = trapgis.dask.geocode(dd.from_pandas(table, 2), ZONES)
    assert lazy.compute(scheduler="sync")["name"].tolist() == ["A", "B"]


@pytest.mark.filterwarnings("ignore::trapgis.TrapgisWarning")
@pytest.mark.parametrize("name", UNSETTLED)
def test_every_partition_is_read_as_the_first_rows_were(name):
    table, layer, flags = unsettled(name)
    lazy = trapgis.dask.geocode(dd.from_pandas(table.to_pandas(), len(table)), layer, **flags)
    assert_frame_equal(lazy.compute(scheduler="sync"), at_once(table.to_pandas(), layer, **flags))


@pytest.mark.skipif(sys.platform == "win32", reason="a mapped file cannot be deleted")
def test_workers_map_a_saved_index_that_they_see_and_get_a_copy_of_any_other(client, tmp_path):
    trapgis.Locator(squares(20_000, crs=3857)).save(path := tmp_path / "zones.trapgis")
    mapped, table = trapgis.Locator.load(path, mmap=True), pd.DataFrame({"x": np.arange(1.0, 99), "y": 1.0})
    for layer, seen in (path, True), (mapped, True), (mapped, False):
        if not seen:
            path.unlink()
        lazy = trapgis.dask.geocode(dd.from_pandas(table, 6), layer)
        assert (len(pickle.dumps(dict(lazy.dask))) < 100_000) == seen
        assert_frame_equal(lazy.compute(), trapgis.geocode(table, mapped))
