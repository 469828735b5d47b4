"""Cutting a layer into vertical slabs that can be indexed one by one, each within the processor's cache.

An edge that passes a wall is in both slabs, uncut. Where long edges would make such copies too large a share of a slab,
walls are left out; with none, the index is the paper's plain structure.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from trapgis.index.build.ring_stretches import Stretches, gather
from trapgis.index.runs import Runs
from trapgis.kernel.arrays import Flags, Floats, Ints, offsets, view
from trapgis.kernel.threads import chunks, for_each

SAMPLES_PER_SLAB = 32
VERTICES_PER_COPY = 8
VERTICES_PER_THREAD = 2**18  # fewer are passed sooner than a thread starts


@dataclass(frozen=True, eq=False)
class Slabs:
    """Slab s holds ``walls[s] <= x < walls[s + 1]``, and the rows ``first_run[s]:first_run[s + 1]`` of the rest.

    Only the two ends of a run can lie outside its slab.
    """

    xy: Floats
    walls: Floats
    first_run: Ints
    run_start: Ints
    run_size: Ints
    origins: Ints

    def __len__(self) -> int:
        return len(self.walls) - 1

    def sides(self, slab: int) -> tuple[float, float]:
        return float(self.walls[slab]), float(self.walls[slab + 1])

    def runs(self, slab: int, slabs: int = 1) -> Runs:
        rows = slice(self.first_run[slab], self.first_run[slab + slabs])
        starts = offsets(self.run_size[rows])
        xy = np.empty((starts[-1], 2))
        gather(view(self.xy), view(self.run_start[rows]), view(self.run_size[rows]), view(xy))
        return Runs(xy, starts, self.origins[rows])


def cut_into_slabs(runs: Runs, slab_vertices: int, threads: int, left: float = -np.inf, right: float = np.inf) -> Slabs:
    """Slabs of about this size. Between `left` and `right`, the runs must hold every edge of their parts."""
    stride = (slab_vertices // SAMPLES_PER_SLAB) | 1
    sample = runs.xy[::stride, 0]
    walls = propose_walls(sample[(left <= sample) & (sample < right)], slab_vertices / stride)
    stretches = stretches_of(runs, walls, threads)
    kept = affordable_walls(stretches, len(walls) - 1)
    slabs = _cut(runs, stretches, walls, kept, threads)
    slabs.walls[0], slabs.walls[-1] = left, right
    return slabs


def cut_at(runs: Runs, walls: Floats, threads: int) -> Slabs:
    """Slabs between all these walls, of which the first and the last are infinite."""
    return _cut(runs, stretches_of(runs, walls, threads), walls, np.ones(len(walls), bool), threads)


def cut_sparingly(runs: Runs, walls: Floats, copies: int, threads: int) -> Slabs:
    """Slabs between these walls, or between every so many of them, so that at most so many edges pass a wall."""
    if len(walls) == 2:
        sizes = np.diff(runs.starts).astype(np.int32)
        return Slabs(runs.xy, walls, np.array([0, len(runs)]), runs.starts[:-1], sizes, runs.origins)
    stretches = stretches_of(runs, walls, threads)
    passing, step = _tally(stretches, len(walls) - 1)[1], 1
    while passing[step - 1 :: step].sum() > copies:
        step += 1 + step // 4
    kept = np.arange(len(walls)) % step == 0
    kept[-1] = True
    return _cut(runs, stretches, walls, kept, threads)


def propose_walls(sample: Floats, per_slab: float) -> Floats:
    """Walls at quantiles of a sample of x."""
    sample = np.sort(sample)
    gaps = np.flatnonzero(sample[:-1] < sample[1:])
    before = gaps[np.diff((gaps + 1) // per_slab, prepend=0) > 0]
    # Any wall is right, but one that misses the vertices and the crossings of a lattice needs no exact arithmetic.
    left, right = sample[before], sample[before + 1]
    with np.errstate(over="ignore", under="ignore"):
        inner = np.clip(left * 0.618 + right * 0.382, np.nextafter(left, right), right)
    return np.concatenate([[-np.inf], inner, [np.inf]])


def stretches_of(runs: Runs, walls: Floats, threads: int) -> list[Stretches]:
    threads = min(threads, len(runs.xy) // VERTICES_PER_THREAD + 1)
    spans = [np.searchsorted(runs.starts, span).tolist() for span in chunks(len(runs.xy), 2**20, threads)]
    found: dict[int, Stretches] = {}
    for_each(
        lambda i: found.update({i: Stretches(runs, spans[i][0], spans[i][1], view(walls))}), range(len(spans)), threads
    )
    return [found[i] for i in range(len(spans))]


def affordable_walls(stretches: Iterable[Stretches], slabs: int) -> Flags:
    """Which walls to keep, so that each has enough vertices on its left to pay for the edges that it copies."""
    vertices, passing = _tally(stretches, slabs)
    kept, saved = np.ones(slabs + 1, bool), 0
    for wall, own, copies in zip(range(1, slabs), vertices.tolist(), passing.tolist(), strict=False):
        saved += own
        kept[wall] = saved >= VERTICES_PER_COPY * copies
        saved *= not kept[wall]
    return kept


def _tally(stretches: Iterable[Stretches], slabs: int) -> tuple[Ints, Ints]:
    """Each slab's vertices, and the edges through its right wall."""
    vertices, passing = np.zeros((2, slabs), np.int64)
    for some in stretches:
        some.tally(view(vertices), view(passing))
    return vertices, np.cumsum(passing)


def _cut(runs: Runs, stretches: list[Stretches], walls: Floats, kept: Flags, threads: int) -> Slabs:
    threads = min(threads, len(runs) // VERTICES_PER_THREAD + 1)
    walls, renumbered = walls[kept], view(np.cumsum(kept, dtype=np.int32) - 1)
    counts = np.zeros((len(stretches), len(walls) - 1), np.int64)
    for_each(lambda i: stretches[i].count_runs(renumbered, view(counts[i])), range(len(stretches)), threads)
    first_run = offsets(counts.sum(axis=0))
    places = first_run[:-1] + np.cumsum(counts, axis=0) - counts
    total = first_run[-1]
    columns = np.empty(total, np.int64), np.empty(total, np.int32), np.empty((total, 4), np.int32)
    for_each(lambda i: stretches[i].write_runs(view(places[i]), *map(view, columns)), range(len(stretches)), threads)
    return Slabs(runs.xy, walls, first_run, *columns)
