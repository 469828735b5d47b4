"""Dividing a slab's parts among sheets that each have few crossings, and noding them.

Most slabs are one sheet. Whatever is returned has been swept within its allowance, so space is linear however good or
bad the division was.
"""

import math
from collections.abc import Iterator

import numpy as np

from trapgis.core.bounds import Stopped
from trapgis.index.build.colouring import Colouring
from trapgis.index.build.noding.edges import Edges
from trapgis.index.build.noding.labels import Labels
from trapgis.index.build.noding.sweep import Sweep
from trapgis.index.build.survey import Survey
from trapgis.index.runs import Runs
from trapgis.index.tuning import Tuning
from trapgis.kernel.arrays import Ints, View, view

MAX_CHAINS = 2**25  # in one sheet; its nodes then have 32-bit places
MAX_LIST_WORDS = 2**28
LIST_WORDS, TREE_WORDS = 8, 24  # for each chain that a sheet has room for
NESTED_SHARE = 1 / 8  # of the crossings, where each also costs paths in the label trees
PILE_NEIGHBOURS = 16  # rings whose boxes meet a ring's, on average; a coverage has under ten
MOST_SAMPLED, SAMPLED_VERTICES = 1024, 8  # rings, and the vertices that give each one's box
GOLDEN = 0.6180339887498949  # its multiples fall in step with no grid's rows


def seems_a_pile(rings: Runs) -> bool:
    """By a sample of the rings so large that it has several pairs for each neighbour of a ring."""
    if len(rings) <= PILE_NEIGHBOURS:
        return False
    count = min(4 * math.isqrt(len(rings)), MOST_SAMPLED)
    some = np.unique((np.arange(count, dtype=np.int64) * GOLDEN % 1 * len(rings)).astype(np.int64))
    first, sizes = rings.starts[some], rings.starts[some + 1] - rings.starts[some]
    corners = rings.xy[first + np.arange(SAMPLED_VERTICES, dtype=np.int64)[:, None] * sizes // SAMPLED_VERTICES]
    (left, bottom), (right, top) = corners.min(axis=0).T, corners.max(axis=0).T
    reaches = (left < right[:, None]) & (bottom < top[:, None])
    pairs = np.count_nonzero(np.triu(reaches & reaches.T, 1))
    return bool(pairs >= 8 and 2 * pairs * len(rings) >= PILE_NEIGHBOURS * len(some) ** 2)


def sheets_of(survey: Survey, spare: float, tuning: Tuning, stop: View) -> Iterator[Sweep | Ints]:
    """Each sheet's sweep, or the runs of a part that crosses itself too often to be noded."""
    runs = np.arange(survey.size, dtype=np.int32)
    if sweep := noded(survey, runs, spare, tuning, stop):
        yield sweep
        return
    part = np.asarray(survey.part)
    sheets = coloured(survey, part)
    waiting = [(sheet, len(sheets) == 1) for sheet in reversed(sheets)]
    while waiting:
        runs, has_failed = waiting.pop()
        if not has_failed and (sweep := noded(survey, runs, spare * len(runs) / survey.size, tuning, stop)):
            yield sweep
        elif part[runs[0]] == part[runs[-1]]:
            yield noded(survey, runs, spare, tuning, stop, tuning.lone_part_allowance) or runs
        else:
            waiting += [(half, False) for half in halves(runs, part)]


def coloured(survey: Survey, shape: Ints) -> list[Ints]:
    """The runs of each sheet. Consecutive runs of one `shape` stay together."""
    first_run = np.append(np.flatnonzero(np.diff(shape, prepend=-1)), len(shape)).astype(np.int32)
    sheet = np.repeat(Colouring(survey, view(first_run)).sheet, np.diff(first_run))
    return np.split(np.argsort(sheet, kind="stable").astype(np.int32), np.cumsum(np.bincount(sheet))[:-1])


def halves(runs: Ints, shape: Ints) -> tuple[Ints, Ints]:
    """Every other shape, since neighbours in a file are often neighbours on the map."""
    is_odd = np.cumsum(np.diff(shape[runs], prepend=-1) != 0) % 2 == 1
    return runs[is_odd], runs[~is_odd]


def noded(survey: Survey, runs: Ints, spare: float, tuning: Tuning, stop: View, times: int = 1) -> Sweep | None:
    """The sweep of these runs, or None if they have more than so many `times` the allowed crossings."""
    edges = Edges(survey, view(runs))
    spare, rate = times * spare, times * tuning.crossings_per_vertex
    for nested in (False, True):
        room = min(int((2 + 2 * rate) * edges.size + 2 * spare) + 8, MAX_CHAINS)
        words = min((TREE_WORDS if nested else LIST_WORDS) * room, MAX_LIST_WORDS)
        labels = Labels(survey.feature, edges.size, words, tuning.deepest_list, nested)
        sweep = Sweep(edges, labels, room, spare + rate * edges.size / 16, rate, tuning.chain_edges, stop)
        if sweep.run():
            return sweep
        if stop[0]:
            raise Stopped
        spare, rate = spare * NESTED_SHARE, rate * NESTED_SHARE
        if sweep.crossings > spare + rate * sweep.passed:
            break
    return None
