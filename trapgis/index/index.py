"""A built index. It is immutable, and any number of threads may search it."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from trapgis.core.exact.predicates import compiled
from trapgis.errors import InputError
from trapgis.index.answers import Answers, Block
from trapgis.index.arena import Arena
from trapgis.index.codes import UNDECIDED
from trapgis.index.guarantee import Guarantee
from trapgis.index.layout import SECTIONS, Directory, Sections, section_starts, sections_of, slab_sizes
from trapgis.index.rings import Rings
from trapgis.index.runs import Runs, rings_from_runs
from trapgis.index.scan.allowance import TooCostly
from trapgis.index.scan.slab_scan import scan_slabs
from trapgis.index.search.batch_search import Search
from trapgis.index.search.tables import Tables
from trapgis.kernel.arrays import Floats, Ints, ints, stop_flag, view
from trapgis.kernel.threads import chunks, for_each, thread_count

BATCH = 2**20  # points that one thread takes at a time; enough for those of a slab to share its cache lines
FEW = 64  # points that are searched one by one
SHORT = 4096  # points for which new working memory would take half as long as the search
SAMPLE = 512  # points that are searched to see whether a scan would be quicker
LONG_WAY = 1 / 4  # it may be, if the grids fail to answer more than this share at once
POINTS_PER_VERTEX = 2  # fewer do not repay going over the whole layer
TESTS_PER_POINT = 100  # a scan's allowance, which keeps its cost for each point bounded


class Source(Protocol):
    """A file whose slabs cannot be trusted as they lie in memory."""

    def check_slab(self, index: "Index", slab: int) -> None: ...

    def count_changes(self) -> int: ...


class Index:
    """The slabs that `directory` lists in `arena`. If they have a `source`, it checks each before that is read."""

    def __init__(
        self,
        arena: Arena,
        directory: Directory,
        features: int,
        guarantee: Guarantee,
        source: Source | None = None,
    ) -> None:
        self.arena, self.directory, self.features, self.guarantee = arena, directory, features, guarantee
        self.data = arena.data[: arena.used]
        self.data.flags.writeable = directory.flags.writeable = False
        self.source, self._changes, self._trusted = source, 0, np.full(len(directory), source is None)
        self._is_all_trusted = source is None
        self.tables = Tables(self.data, directory, self._trusted, features)
        self._idle: list[Search] = []  # a thread takes one for a few points, and puts it back

    @property
    def nbytes(self) -> int:
        return int(slab_sizes(self.directory).sum()) + self.directory.nbytes

    @property
    def vertices(self) -> int:
        return int(self.directory["input_vertices"].sum())

    @cached_property
    def walls(self) -> Floats:
        """Slab s holds ``walls[s] <= x < walls[s + 1]``. The first and the last are infinite."""
        return np.append(self.directory["left_wall"], np.inf)

    @cached_property
    def box(self) -> tuple[float, float, float, float]:
        """xmin, ymin, xmax, ymax; infinite and inverted for a layer with no edges."""
        xmin, ymin = (float(self.directory[side].min()) for side in ("xmin", "ymin"))
        return xmin, ymin, float(self.directory["xmax"].max()), float(self.directory["ymax"].max())

    def sections(self, slab: int) -> Sections:
        self.trust([slab], 1)
        return sections_of(self.data, self.directory[slab])

    def runs(self, slab: int) -> Runs:
        rows = self.sections(slab)
        return Runs(rows["points"][: rows["run_starts"][-1]], rows["run_starts"].astype(np.int64), rows["origins"])

    def each(self, section: str) -> Iterator[NDArray[Any]]:
        """That section of every slab, whether it is trusted or not."""
        column, (dtype, width) = list(SECTIONS).index(section), SECTIONS[section]
        for start, stop in section_starts(self.directory)[:, column : column + 2].tolist():
            yield self.data[start:stop].view(dtype).reshape(-1, width)

    @property
    def rings(self) -> Rings:
        """The layer that was indexed. It is put together from the slabs only if its arrays are read."""
        return Rings.deferred(self._whole_rings, features=self.features, vertices=self.vertices, box=self.box)

    def runs_with_edges_over(self, width: float) -> Runs:
        """Runs among which is every edge that spans more of x than this. They are in no order."""
        pieces = []
        for runs in map(self.runs, np.flatnonzero(self.directory["widest_edge"] > width).tolist()):
            wide = np.flatnonzero(np.abs(np.diff(runs.xy[:, 0])) > width)
            pieces.append(runs.take(np.unique(np.searchsorted(runs.starts, wide, "right") - 1)))
        return Runs.joined(pieces)

    def trust(self, slabs: Iterable[int], threads: int | None) -> None:
        """Check those of these slabs that have not been checked since their file last changed."""
        if (source := self.source) is None:
            return

        def check(slab: int) -> None:
            source.check_slab(self, slab)
            self._trusted[slab] = True

        if self._changes != (changes := source.count_changes()):
            self._trusted[:], self._is_all_trusted, self._changes = False, False, changes
        if unchecked := [slab for slab in slabs if not self._trusted[slab]]:
            for_each(check, unchecked, thread_count(threads))
            self._is_all_trusted = bool(self._trusted.all())

    def first_at(self, x: float, y: float) -> int:
        """The lowest position that one point intersects, or -1."""
        search = _taken(self._idle, self.tables)
        while (position := search.first_at(x, y)) == UNDECIDED:
            self._trust_for(np.array([x]), 1)
        self._idle.append(search)
        return position

    def find(self, x: Floats, y: Floats, threads: int | None = None, only_first: bool = False) -> Answers:
        """With `only_first`, the answers lack all but each point's first polygon."""
        if self.source is not None:
            self._trust_for(x, threads)
        if len(x) >= BATCH // 2 and not only_first and self._is_scan_quicker(x, y):
            with suppress(TooCostly):
                return scan_slabs(self._whole_rings(), x, y, thread_count(threads), TESTS_PER_POINT * len(x))
        codes = np.empty(len(x), np.int32)
        can_take_long = not self.guarantee.holds or self.guarantee.sheets * len(x) > 4 * BATCH
        if len(x) <= (FEW if can_take_long else SHORT):
            search = _taken(self._idle, self.tables)
            if len(x) <= FEW:
                lists = search.one_by_one(x.data, y.data, codes.data, only_first)
            else:  # an idle search holds on to its last points, which must not be part of a large array
                lists = search.run(view(x.copy()), view(y.copy()), view(codes), only_first, stop_flag())
            self._idle.append(search)
            if self.source is not None and UNDECIDED in codes:  # another thread has just found the file changed
                return self.find(x, y, threads, only_first)
            return Answers(codes, [Block(0, len(x), lists)])
        threads, stop, blocks = thread_count(threads), stop_flag(), []
        searches: list[Search] = []

        def run(span: tuple[int, int]) -> None:
            search, rows = _taken(searches, self.tables), slice(*span)
            blocks.append(Block(*span, search.run(view(x[rows]), view(y[rows]), view(codes[rows]), only_first, stop)))
            searches.append(search)

        for_each(run, chunks(len(x), BATCH, threads), threads, stop if can_take_long else None)
        return Answers(codes, sorted(blocks, key=lambda block: block.start), threads)

    def steps(self, x: Floats, y: Floats, threads: int | None = None) -> Ints:
        """The nodes that each point passes from the root, without the grids; 0 for one that is not finite."""
        threads = thread_count(threads)
        if self.source is not None:
            self.trust(np.unique(np.searchsorted(self.walls[1:-1], x, "right")).tolist(), threads)
        steps = np.empty(len(x), np.int64)

        def count(span: tuple[int, int]) -> None:
            rows = slice(*span)
            Search(self.tables).dag.count_steps(view(x[rows]), view(y[rows]), view(steps[rows]))

        for_each(count, chunks(len(x), max(BATCH // 8 // self.guarantee.sheets, 1), threads), threads)
        return steps

    def _is_scan_quicker(self, x: Floats, y: Floats) -> bool:
        """Near a border or in a pile, each point works through a list. A scan shares that among close points."""
        if not compiled or len(x) < POINTS_PER_VERTEX * self.vertices:
            return False
        some, search = slice(None, None, len(x) // SAMPLE + 1), _taken(self._idle, self.tables)
        xs, ys = x[some].copy(), y[some].copy()
        search.run(view(xs), view(ys), ints(len(xs)), True, stop_flag())
        is_quicker = search.later_count > LONG_WAY * len(xs)
        self._idle.append(search)
        return is_quicker

    def _trust_for(self, x: Floats, threads: int | None) -> None:
        self.trust((), threads)
        if self._is_all_trusted:
            return
        wanted, search = np.zeros(len(self._trusted), bool), _taken(self._idle, self.tables)
        search.mark_slabs(view(x), view(wanted.view(np.uint8)))
        self._idle.append(search)
        if len(unchecked := np.flatnonzero(wanted > self._trusted)):
            self.trust(unchecked.tolist(), threads)

    def _whole_rings(self) -> Rings:
        self.trust(range(len(self.directory)), 1)
        if (rings := rings_from_runs([self.runs(slab) for slab in range(len(self.directory))], self.features)) is None:
            raise InputError("The index is damaged: its slabs do not add up to a layer. Build it again from its layer.")
        return rings


def _taken(idle: list[Search], tables: Tables) -> Search:
    try:
        return idle.pop()
    except IndexError:
        return Search(tables)
