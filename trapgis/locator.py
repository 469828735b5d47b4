"""The public `Locator` and `join_xy`: arguments in, results out."""

import io
import os
import warnings
from dataclasses import fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trapgis.adapters.arguments import as_distance, as_distances, as_k, as_predicate, as_seed, as_threads, moved_points
from trapgis.adapters.changes import as_addition, as_positions, joined_attributes
from trapgis.adapters.crs import parse_crs
from trapgis.adapters.globe.doubts import LongitudeWatch, warn_of_jumps
from trapgis.adapters.globe.edges import as_edges, declared_by, with_edges
from trapgis.adapters.globe.on_map import MAP, map_view
from trapgis.adapters.globe.window import in_window
from trapgis.adapters.layer import Layer, as_layer, for_one_join, is_arrow_table, is_lazy_frame
from trapgis.adapters.moves import move_between
from trapgis.adapters.points import as_few, as_weights, as_xy
from trapgis.adapters.wkb import rings_from_wkb
from trapgis.errors import InputError, InputTypeError, TrapgisWarning
from trapgis.files import saved_index as storage
from trapgis.index.bounded import count_per_polygon
from trapgis.index.build.builder import build_index
from trapgis.index.build.update import updated_index
from trapgis.index.guarantee import Guarantee
from trapgis.index.index import Index
from trapgis.index.one_off_join import find_once
from trapgis.index.rings import Rings
from trapgis.index.search.few_points import FewPoints
from trapgis.kernel.arrays import Floats, Ints
from trapgis.kernel.threads import thread_count

if TYPE_CHECKING:
    from trapgis.distance.queries import Distances
    from trapgis.index.trapezoids import Box

FilePath: TypeAlias = str | os.PathLike[str]


class Locator:
    """An index of a polygon layer that says, exactly, which polygons each point is in.

    A locator is immutable and thread-safe. Polygons may overlap, cross themselves, or be missing or empty. They are
    named by their position in the layer.

    Every method that takes points takes `x` and `y` as scalars, lists, arrays or series of one shape, and `crs` for
    points that are not in the polygons' CRS. x is the easting or longitude. Missing, NaN and infinite points match
    nothing.

    Parameters
    ----------
    polygons : GeoDataFrame, GeoSeries, sequence of shapely geometries, or GeoJSON-like features
        An open fiona collection is such a sequence. An Arrow table or stream with a geometry column will do too.
    crs : optional
        The polygons' CRS if they do not state one, as anything that pyproj accepts.
    seed : int
        Chooses the random insertion order. Answers never depend on it.
    threads : int, optional
        How many threads build and query. The default is one for each available core.
    edges : {"planar", "wrapped", "spherical"}, optional
        How an edge runs between two longitudes and latitudes: straight as drawn, straight but the short way round the
        globe, or along a great circle. The default is planar, unless a file or Arrow column declares spherical edges.

    Examples
    --------
    >>> import shapely, trapgis
    >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
    >>> locator.locate([3, 9, 1], [1, 9, 1]).tolist()
    [1, -1, 0]
    """

    def __init__(
        self, polygons: Any, crs: Any = None, seed: int = 0, threads: int | None = None, *, edges: str | None = None
    ) -> None:
        seed, threads, edges = as_seed(seed), as_threads(threads), as_edges(edges)
        read = polygons if isinstance(polygons, Layer) else layer_in_memory(polygons, crs, thread_count(threads))
        self._layer = with_edges(read, edges)
        for note in self._layer.notes[len(read.notes) if read is polygons else 0 :]:
            warnings.warn(note, TrapgisWarning, stacklevel=2)
        if edges is None:
            warn_of_jumps(self._layer, stacklevel=3 if read is polygons else 2)  # from_file is one deeper
        self._hold(self._layer, build_index(self._layer.rings, seed=seed, threads=threads), threads)

    @classmethod
    def from_file(
        cls,
        path: FilePath,
        layer: str | int | None = None,
        crs: Any = None,
        engine: str | None = None,
        *,
        encoding: str | None = None,
        seed: int = 0,
        threads: int | None = None,
        edges: str | None = None,
    ) -> Self:
        """Build a locator from a vector file or GeoParquet.

        Parameters
        ----------
        path : str or path
        layer : str or int, optional
            Which layer to read from a file that has several.
        crs : optional
            The polygons' CRS, where the file states none or a wrong one.
        engine : {"pyogrio", "fiona"}, optional
        encoding : str, optional
            That of a shapefile's text.
        seed, threads, edges
            As for `Locator`.

        Examples
        --------
        >>> import trapgis
        >>> countries = trapgis.Locator.from_file("sample_data/countries.gpkg")
        >>> countries.attributes["name"][countries.locate(2.35, 48.86)].as_py()
        'France'
        """
        from trapgis.files.layers import read_layer

        read = read_layer(path, layer=layer, crs=crs, engine=engine, encoding=encoding)
        for note in read.notes:
            warnings.warn(note, TrapgisWarning, stacklevel=2)
        return cls(read, seed=seed, threads=threads, edges=edges)

    @classmethod
    def from_wkb(
        cls, sequence: Any, crs: Any = None, *, seed: int = 0, threads: int | None = None, edges: str | None = None
    ) -> Self:
        """Build a locator from well-known binary. Without `crs`, this needs NumPy alone.

        Parameters
        ----------
        sequence : sequence of bytes, hexadecimal text or None, or an Arrow array
            ISO or extended WKB, one geometry for each polygon.
        crs, seed, threads, edges
            As for `Locator`.

        Examples
        --------
        >>> import shapely, trapgis
        >>> trapgis.Locator.from_wkb([None, shapely.box(0, 0, 2, 2).wkb]).locate(1, 1)
        1
        """
        layer = Layer(rings_from_wkb(sequence), parse_crs(crs), declared_edges=declared_by(sequence))
        return cls(layer, seed=seed, threads=threads, edges=edges)

    @classmethod
    def load(cls, path: FilePath, *, mmap: bool = False, threads: int | None = None) -> "Locator":
        """Read a locator that `save` or ``trapgis index`` wrote. The file is checked, and nothing is rebuilt.

        Parameters
        ----------
        mmap : bool
            Map the file in the place of reading it. It then opens at once, each part is read and checked when a query
            first needs it, and processes share its pages. Replace such a file only by renaming, as `save` does.
        threads
            As for `Locator`.
        """
        threads = as_threads(threads)
        return assembled(*storage.load(path, threads, bool(mmap)), threads)

    def updated(self, add: Any = None, remove: ArrayLike | None = None) -> "Locator":
        """A new locator with some polygons added and some removed, at a fraction of the cost of a build.

        Parameters
        ----------
        add : anything that `Locator` takes, optional
            These polygons get the next positions, and their attributes the next rows.
        remove : positions, optional
            They stay, so that no other position changes, and match nothing.

        Examples
        --------
        >>> import shapely, trapgis
        >>> old = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> new = old.updated(add=[shapely.box(0, 0, 1, 1)], remove=[0])
        >>> new.locate([0.5, 1.5, 3], [0.5, 1.5, 1]).tolist(), old.locate(1.5, 1.5)
        ([2, -1, 1], 0)
        """
        removed, added = as_positions(remove, len(self)), as_addition(add, self._layer)
        layer = self._layer.replaced(attributes=joined_attributes(self._layer, added), mapped_attributes=None)
        index = updated_index(self._index, removed, added.rings, self._threads)
        return assembled(layer.replaced(crs=added.crs), index, self._threads)

    def save(self, path: FilePath) -> None:
        """Write the index, the polygons, the CRS and the attributes to one file, which appears only when complete.

        Examples
        --------
        >>> import shapely, trapgis
        >>> trapgis.Locator([shapely.box(0, 0, 2, 2)]).save("square.trapgis")
        >>> trapgis.Locator.load("square.trapgis").locate(1, 1)
        0
        """
        storage.save(path, self._layer, self._index)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the stored form, so that another version of trapgis checks it before its kernels read it."""
        file = io.BytesIO()
        storage.write(file, self._layer, self._index)
        return _unpickled, (file.getvalue(), self._threads)

    @property
    def crs(self) -> Any:
        """The polygons' `pyproj.CRS`, or None if it is not known."""
        return self._layer.crs

    @property
    def attributes(self) -> Any:
        """The layer's other columns as a `pyarrow.Table` with a row for each polygon, or None if it has none."""
        return self._layer.attributes

    @property
    def guarantee(self) -> Guarantee:
        """The verified size and longest query path of the search structure, and the bounds that they meet."""
        return self._index.guarantee

    def __len__(self) -> int:
        """The number of polygons, missing and empty ones included."""
        return self._index.features

    def __repr__(self) -> str:
        return f"<trapgis.Locator of {len(self):,} polygons and {self.guarantee.edges:,} edges>"

    def locate(self, x: ArrayLike, y: ArrayLike, *, crs: Any = None) -> Any:
        """The polygon that each point is in or on: the first if there are several, and -1 if there is none.

        Returns
        -------
        int64 array in the shape of `x`, or an int for scalars

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> locator.locate([[1, 2], [3, 5]], [[1, 1], [1, 1]]).tolist()
        [[0, 0], [1, -1]]
        """
        if crs is None and (position := self._first(x, y)) is not None:
            return position
        if (positions := self._locate_few(x, y, crs)) is not None:
            return positions
        xs, ys, shape = self._points(x, y, crs)
        self._longitudes.check(xs, ys, stacklevel=2)
        return _shaped(self._index.find(xs, ys, self._threads, only_first=True).first(), shape)

    def query(self, x: ArrayLike, y: ArrayLike, predicate: str = "intersects", *, crs: Any = None) -> Ints:
        """Every pair of a point and a polygon that it matches.

        Parameters
        ----------
        predicate : {"intersects", "covered_by", "within", "touches"}
            The first two match inside and on the boundary, "within" inside only, "touches" on the boundary only.

        Returns
        -------
        int64 array of shape (2, m)
            Positions in the flattened points, and polygon positions, sorted by both.

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> locator.query([2, 3], [1, 1]).tolist()
        [[0, 0, 1], [0, 1, 1]]
        >>> locator.query([2, 3], [1, 1], "within").tolist()
        [[1], [1]]
        """
        predicate = as_predicate(predicate)
        xs, ys, _ = self._points(x, y, crs)
        self._longitudes.check(xs, ys, stacklevel=2)
        return self._index.find(xs, ys, self._threads).pairs(predicate)

    def count(
        self, x: ArrayLike, y: ArrayLike, weights: ArrayLike | None = None, *, match: str = "first", crs: Any = None
    ) -> NDArray[Any]:
        """How many points each polygon holds.

        Parameters
        ----------
        weights : numbers in the shape of `x`, optional
            What each point adds in place of 1. A missing weight adds nothing.
        match : {"first", "all"}
            A point counts once, for the polygon that `locate` gives, or for every polygon that it is in or on.

        Returns
        -------
        array with a total for each polygon
            int64, or float64 if the weights are floats or their totals might not fit.

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> locator.count([1, 2, 3, 9], [1, 1, 1, 1]).tolist()
        [2, 1]
        >>> locator.count([1, 2, 3, 9], [1, 1, 1, 1], weights=[0.5, 2, 4, 8]).tolist()
        [2.5, 4.0]
        >>> locator.count([1, 2, 3, 9], [1, 1, 1, 1], match="all").tolist()
        [2, 2]
        """
        if match not in ("first", "all"):
            raise InputError(f"`match` is {match!r}. Use 'first' or 'all'.")
        xs, ys, shape = self._points(x, y, crs)
        amounts = None if weights is None else as_weights(weights)
        if amounts is not None and amounts.shape != shape:
            raise InputError(f"`weights` has the shape {amounts.shape} and `x` has {shape}. Give one for each point.")
        self._longitudes.check(xs, ys, stacklevel=2)
        return count_per_polygon(self._index, xs, ys, amounts, match == "all", self._threads)

    def nearest(
        self, x: ArrayLike, y: ArrayLike, max_distance: float, *, k: int | None = None, crs: Any = None
    ) -> tuple[Any, Any]:
        """The closest polygon to each point within `max_distance`, which may be infinite; the first of equals.

        Distances are in metres where the polygons' CRS is known, and in their own units otherwise.

        Parameters
        ----------
        k : int, optional
            Give so many polygons for each point, by distance and then by position, along a last axis of this length.

        Returns
        -------
        positions, distances : arrays in the shape of `x`, or scalars
            The distance is 0 for a point in or on a polygon. With no polygon in reach they are -1 and NaN.

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(10, 60, 11, 61), shapely.box(11, 60, 12, 61)], crs="EPSG:4326")
        >>> positions, metres = locator.nearest([10.5, 12.002, 13], [60.5, 60.5, 60.5], 150)
        >>> positions.tolist(), metres.round().tolist()
        ([0, 1, -1], [0.0, 110.0, nan])
        >>> locator.nearest(11.002, 60.5, 150, k=3)[0].tolist()
        [1, 0, -1]
        """
        max_distance, k = as_distance(max_distance), as_k(k)
        xs, ys, shape = self._points(x, y, crs)
        positions, distances = self._distances.nearest(xs, ys, max_distance, k)
        shape = shape if k is None else (*shape, k)
        return _shaped(positions, shape), _shaped(distances, shape)

    def within_distance(
        self, x: ArrayLike, y: ArrayLike, distance: ArrayLike, *, crs: Any = None
    ) -> tuple[Ints, Floats]:
        """Every pair of a point and a polygon that is at most `distance` away, as `nearest` measures it.

        Parameters
        ----------
        distance : number, or numbers in the shape of `x`

        Returns
        -------
        pairs : int64 array of shape (2, m)
            As `query` gives them.
        distances : array of shape (m,)

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> pairs, distances = locator.within_distance([1.5, 9, 5], [1, 1, 1], 1)
        >>> pairs.tolist(), distances.tolist()
        ([[0, 0, 2], [0, 1, 1]], [0.0, 0.5, 1.0])
        """
        xs, ys, shape = self._points(x, y, crs)
        return self._distances.within(xs, ys, as_distances(distance, shape))

    def border_distance(self, x: ArrayLike, y: ArrayLike, *, crs: Any = None) -> Any:
        """How far each point is from the boundary of the polygon that `locate` gives, as `nearest` measures it.

        Returns
        -------
        array in the shape of `x`, or a float for scalars
            0 on the boundary, and NaN for a point in no polygon.

        Examples
        --------
        >>> import shapely, trapgis
        >>> trapgis.Locator([shapely.box(0, 0, 2, 2)]).border_distance([1.5, 2, 3], [1, 1, 1]).tolist()
        [0.5, 0.0, nan]
        """
        xs, ys, shape = self._points(x, y, crs)
        return _shaped(self._distances.to_border(xs, ys), shape)

    def steps(self, x: ArrayLike, y: ArrayLike, *, crs: Any = None) -> Any:
        """How many nodes of the search structure each point passes from the root, without the grid's short cut.

        Returns
        -------
        integer array in the shape of `x`, or an int for scalars

        Examples
        --------
        >>> import shapely, trapgis
        >>> locator = trapgis.Locator([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)])
        >>> 0 < locator.steps(1, 1) <= locator.guarantee.longest_path
        True
        """
        xs, ys, shape = self._points(x, y, crs)
        return _shaped(self._index.steps(xs, ys, self._threads), shape)

    def trapezoids(self, bbox: "Box | None" = None) -> Any:
        """The trapezoidal map as a GeoDataFrame, or the part of it that meets ``(xmin, ymin, xmax, ymax)``.

        Examples
        --------
        >>> import shapely, trapgis
        >>> set(trapgis.Locator([shapely.box(0, 0, 2, 2)]).trapezoids().geom_type)
        {'Polygon'}
        """
        from trapgis.plot import trapezoid_frame

        return trapezoid_frame(self._index, self.crs, map_view(self._layer) if bbox is None else bbox)

    def plot(
        self, ax: Any = None, *, points: Any = None, query: tuple[float, float] | None = None, bbox: "Box | None" = None
    ) -> Any:
        """Draw the layer and its trapezoids with matplotlib, and return the axes.

        Parameters
        ----------
        ax : matplotlib axes, optional
        points : (x, y) of arrays, optional
            Points to draw, coloured by their polygon.
        query : (x, y), optional
            One point; the trapezoids along its search path are drawn.
        bbox : (xmin, ymin, xmax, ymax), optional
            The part to draw.

        Examples
        --------
        >>> import shapely, trapgis
        >>> trapgis.Locator([shapely.box(0, 0, 2, 2)]).plot(query=(1, 1)).figure.savefig("map.png")
        """
        from trapgis.plot import plot_index

        if points is not None and (not isinstance(points, tuple | list) or len(points) != 2):
            raise InputTypeError("`points` must be a pair (x, y) of arrays.")
        points = None if points is None else in_window(self._layer.edges, *as_xy(*points)[:2])
        bbox = map_view(self._layer) if bbox is None else bbox
        return plot_index(self._index, ax, points, query, bbox, geographic=bool(self.crs and self.crs.is_geographic))

    @cached_property
    def _distances(self) -> "Distances":
        from trapgis.distance.queries import Distances

        return Distances(self._layer, self._index, self._threads)

    def _hold(self, layer: Layer, index: Index, threads: int | None) -> None:
        """The index has the coordinates, so the layer's own are let go."""
        self._layer, self._index, self._threads = layer.replaced(rings=index.rings), index, threads
        self._longitudes = LongitudeWatch(self._layer, np.array(index.box[::2] if index.vertices else ()))
        west, east = self._longitudes.calm
        self._few = FewPoints(index.tables, (west, -np.inf, east, np.inf) if layer.edges == "planar" else MAP)
        self._first = self._few.first

    def _locate_few(self, x: Any, y: Any, crs: Any) -> Any:
        """The quick way for a few plain numbers, or for one point in another CRS. None if it cannot be taken."""
        if crs is None:
            positions = (xs := as_few(x)) and (ys := as_few(y)) and self._few.firsts(xs, ys)
            return np.array(positions, np.int64) if positions else None
        is_one = isinstance(x, float) and isinstance(y, float)
        moved = is_one and (move := move_between(crs, self._layer.crs)) and move(x, y)
        return self._first(*moved) if moved else None

    def _points(self, x: ArrayLike, y: ArrayLike, crs: Any) -> tuple[Floats, Floats, tuple[int, ...]]:
        xs, ys, shape = as_xy(x, y)
        if crs is not None:
            xs, ys = moved_points(xs, ys, crs, self.crs, self._threads, stacklevel=4)
        return *in_window(self._layer.edges, xs, ys), shape


def join_xy(
    polygons: Any,
    x: ArrayLike,
    y: ArrayLike,
    predicate: str = "intersects",
    *,
    crs: Any = None,
    threads: int | None = None,
    edges: str | None = None,
) -> Ints:
    """What ``Locator(polygons).query(x, y, predicate)`` returns, building only as much as these points repay.

    Parameters
    ----------
    polygons, threads, edges
        As for `Locator`.
    x, y, predicate, crs
        As for `Locator.query`: `crs` is that of the points.

    Examples
    --------
    >>> import shapely, trapgis
    >>> trapgis.join_xy([shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)], [3, 9, 1], [1, 9, 1]).tolist()
    [[0, 2], [1, 0]]
    """
    predicate, threads, edges = as_predicate(predicate), as_threads(threads), as_edges(edges)
    polygons = layer_in_memory(polygons) if is_arrow_table(polygons) else polygons
    layer = with_edges(for_one_join(polygons, thread_count(threads)), edges)
    xs, ys, _ = as_xy(x, y)
    if crs is not None:
        xs, ys = moved_points(xs, ys, crs, layer.crs, threads, stacklevel=3)
    if edges is None:
        warn_of_jumps(layer, stacklevel=2)
        LongitudeWatch(layer, layer.rings.xy[:, 0]).check(xs, ys, stacklevel=2)
    return find_once(layer.rings, *in_window(layer.edges, xs, ys), threads).pairs(predicate)


def index_of(locator: Locator) -> Index:
    return locator._index


def layer_of(locator: Locator) -> Layer:
    return locator._layer


def distances_of(locator: Locator) -> "Distances":
    return locator._distances


def threads_of(locator: Locator) -> int | None:
    return locator._threads


def layer_in_memory(polygons: Any, crs: Any = None, threads: int = 1) -> Layer:
    if not is_arrow_table(polygons):
        return as_layer(polygons, crs, threads)
    from trapgis.files.layers import arrow_layer

    return arrow_layer(polygons.collect() if is_lazy_frame(polygons) else polygons, crs)


def assembled(layer: Layer, index: Index, threads: int | None = None) -> Locator:
    """A locator around an index that is already built from the layer's rings."""
    locator = Locator.__new__(Locator)
    locator._hold(layer, index, threads)
    return locator


def built_from(locator: Locator, rings: Rings) -> bool:
    """Whether the locator was built from these very polygons, in this order."""
    own = locator._layer.rings
    return all(np.array_equal(getattr(own, field.name), getattr(rings, field.name)) for field in fields(Rings))


def _unpickled(data: bytes, threads: int | None) -> Locator:
    return assembled(*storage.read(io.BytesIO(data), "The pickled locator", threads), threads)


def _shaped(values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else values.item()
