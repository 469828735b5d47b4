"""From rings to an index: the slabs are built on all threads, and the totals checked.

Expected O(n log n) time and O(n) space for n edges, since no sheet may have more than O(n) crossings.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trapgis.core.bounds import Bounds
from trapgis.index.arena import Arena
from trapgis.index.build.partition import Slabs, cut_into_slabs
from trapgis.index.build.sheets import seems_a_pile
from trapgis.index.build.slab_builder import Plan, build_slab
from trapgis.index.guarantee import Guarantee
from trapgis.index.index import Index
from trapgis.index.layout import DIRECTORY, Directory
from trapgis.index.rings import Rings
from trapgis.index.runs import Runs
from trapgis.index.tuning import USUAL, Tuning
from trapgis.kernel.arrays import Ints, View, stop_flag
from trapgis.kernel.threads import for_each, thread_count

Progress = Callable[[float], object]
WIDER = 8  # times the vertices in a slab, when the walls have cost too much


def build_index(
    rings: Rings,
    seed: int = 0,
    threads: int | None = None,
    tuning: Tuning = USUAL,
    progress: Progress = lambda share: None,
) -> Index:
    """`progress` hears the share done before each slab, on any thread. If it raises, so does the build."""
    runs, threads, rebuilds = Runs.of(rings), thread_count(threads), 0
    slab_vertices = (tuning.pile_slab_size if seems_a_pile(runs) else tuning.slab_size)(len(rings.xy))
    while True:
        slabs = cut_into_slabs(runs, slab_vertices, threads)
        plan = Plan(seed, tuning, len(rings.xy), len(slabs))
        index = index_slabs(slabs, rings.features, plan, threads, progress)
        if not walls_cost_too_much(index.directory, index.guarantee):
            index.guarantee = replace(index.guarantee, rebuilds=index.guarantee.rebuilds + rebuilds)
            return index
        slab_vertices, rebuilds = WIDER * slab_vertices, rebuilds + 1
        del index


def walls_cost_too_much(directory: Directory, guarantee: Guarantee) -> bool:
    """Each slab met its bounds, but their copies of edges add up to too much. One slab alone would meet them."""
    within = guarantee.nodes <= guarantee.size_bound and guarantee.longest_path <= guarantee.path_bound
    return not within and len(directory) > 1


def index_slabs(slabs: Slabs, features: int, plan: Plan, threads: int, progress: Progress) -> Index:
    arena, done = Arena.with_room(0), itertools.count(1)

    def keep(pieces: list[View]) -> int:
        return arena.append(pieces, still_to_come=2 * len(slabs) / next(done) - 1)  # the rest is room for updates

    directory = build_slabs(slabs, plan, threads, keep, progress)
    return Index(arena, directory, features, sum_up(directory, plan.tuning.bounds))


def build_slabs(
    slabs: Slabs, plan: Plan, threads: int, keep: Callable[[list[View]], int], progress: Progress
) -> Directory:
    """`keep` is given each slab's bytes, on any thread, and says where they start."""
    directory, stop = np.empty(len(slabs), DIRECTORY), stop_flag()

    def build(slab: int) -> None:
        progress(slab / len(slabs))
        directory[slab], pieces = build_slab(slabs.runs(slab), *slabs.sides(slab), plan, stop)
        directory["start"][slab] = keep(pieces)

    for_each(build, range(len(slabs)), threads, stop)
    return directory


def wall_depths(slabs: int) -> Ints:
    """The walls that `DagSearch.count_steps` tests on its way to each slab."""
    slab = np.arange(slabs)
    low, high, steps = np.zeros_like(slab), np.full_like(slab, slabs - 1), np.zeros_like(slab)
    while (low < high).any():
        middle = (low + high + 1) // 2
        steps += low < high
        low, high = np.where(slab >= middle, middle, low), np.where(slab >= middle, high, middle - 1)
    return steps


def sum_up(directory: Directory, bounds: Bounds) -> Guarantee:
    """The walls are the top nodes of one DAG, so they count in its size and its paths."""
    edges, nodes, rebuilds = (int(directory[name].sum()) for name in ("edges", "dag_size", "rebuilds"))
    nodes += len(directory) - 1
    depth, path = (int((wall_depths(len(directory)) + directory[name]).max()) for name in ("depth", "longest_path"))
    searched = directory["sheets"] - 1 - directory["scanned"]
    met, sheets = bounds.after(int(directory["most_rebuilds"].max())), max(int(searched.max()), 1)
    size_bound, path_bound = met.size(edges), sheets * met.path(edges)
    has_dags = bool((searched > 0).all() and not directory["scanned"].any())
    holds = has_dags and nodes <= size_bound and path <= path_bound
    return Guarantee(edges, nodes, depth, path, size_bound, path_bound, rebuilds, holds, sheets)
