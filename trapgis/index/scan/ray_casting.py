"""The scan of one slab: its parts are drawn, one after another, on the grid of its points.

A point is in a part if an odd number of the part's edges pass below it. An edge tests only the points in the cells that
it touches. For those farther up in a column it leaves one FLIP, and only if it passes the column's left side. What that
gets wrong at a vertex cancels between the vertex's two edges, but for the cells that they touch::

    |   q   |       q is decided by the FLIPs below it
    +-------+
    | p   b |       p is tested against the edge from a to b, and flipped once more
    +----/--+       if it is not left of a, since a lies in a lower cell of its column
    |---a   |
"""

import numpy as np

from trapgis.kernel.arrays import Ints, View, ints

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from math import sqrt

    from trapgis.core.exact.predicates import orient
    from trapgis.index.scan.match_tree import CODE, INSIDE, NODE_WORDS, ON_RING, MatchTree
    from trapgis.index.scan.point_grid import STRETCH, PointGrid
    from trapgis.kernel.hints import prefetch

    FLIP = 4
    NOWHERE = 2**31 - 1
    AHEAD = 8  # runs whose vertices are on their way into the cache
    SAMPLED_EDGES = 256
    TESTS_PER_COLUMN = 8  # what an edge costs in each column, in tests of a point against it
    SPARSE = 8  # vertices for each point; with more, a part's box is tried first
    MOST_BOXED = 512  # unless it has a run of more vertices


class Caster:
    """One thread's working memory, for up to `room` points at a time: `take_runs`, `cast`, and then `write`.

    Each place of the grid has a `mark`: its node in the tree of matches, plus a FLIP and its state against this part.
    """

    def __init__(self, room: int, stop: View) -> None:
        self.grid, self.tree, self.stop = PointGrid(room), MatchTree(), stop
        self.mark = ints(self.grid.room)
        self.low, self.high = ints(self.grid.most_columns), ints(self.grid.most_columns)  # this part's marks

    def take_runs(self, xy: View, run_start: View, run_size: View, origins: View) -> None:
        """The runs of a slab, as in `Slabs`."""
        self.xy, self.run_start, self.run_size, self.origins = xy, run_start, run_size, origins
        self.grid.layer = xy

    def cast(self, points: View, box: View, allowance: float) -> bool:
        """For finite points of the slab; `box` is roughly the layer's. False if it takes over `allowance` tests."""
        self.tests, self.allowance = 0, allowance
        with cython.nogil:
            self.vertices = 0
            for run in range(len(self.run_size)):
                self.vertices += self.run_size[run]
            self.grid.measure(points, box)
            self.grid.pack(points, self.best_columns(), self.vertices)
            self.clear()
            run = 0
            while run < len(self.run_size) and self.is_going():
                run = self.cast_part(run)
            for place in range(self.grid.size * (self.tree.has_lists and self.is_going())):
                self.tree.reserve(self.mark[place])
        return self.is_going()

    def write(self, codes: View) -> Ints:
        """Write the points' codes, and return their lists."""
        lists: View = ints(self.tree.list_words)
        with cython.nogil:
            self.tree.write_lists(lists)
            for i in range(self.grid.count):
                codes[i] = self.tree.words[self.mark[self.grid.place[i]] + CODE]
        return np.asarray(lists)

    def clear(self) -> None:
        self.tree.clear()
        for place in range(self.grid.size):
            self.mark[place] = 0
        for column in range(self.grid.columns):
            self.low[column], self.high[column] = NOWHERE, 0

    def is_going(self) -> bool:
        return self.tests <= self.allowance and not self.tree.is_full and not self.stop[0]

    def best_columns(self) -> float:
        """So many that passing their sides costs the edges as much as their tests, going by a sample of the edges."""
        width = height = 1e-9
        ahead = 0
        for run in range(len(self.run_size)):
            while ahead < self.run_size[run]:
                at = 2 * (self.run_start[run] + max(ahead - 1, 0))
                width += abs(self.grid.across.share_below(self.xy[at]) - self.grid.across.share_below(self.xy[at + 2]))
                height += abs(self.grid.up.share_below(self.xy[at + 1]) - self.grid.up.share_below(self.xy[at + 3]))
                ahead += self.vertices // SAMPLED_EDGES + 1
            ahead -= self.run_size[run]
        return sqrt(self.grid.count * height / (TESTS_PER_COLUMN * width))

    def cast_part(self, first: int) -> int:
        """The part that begins with this run. Returns the run after it."""
        stop, runs = first + 1, len(self.run_size)
        feature, part = self.origins[4 * first], self.origins[4 * first + 1]
        while stop < runs and self.origins[4 * stop] == feature and self.origins[4 * stop + 1] == part:
            stop += 1
        ahead = 2 * self.run_start[min(first + AHEAD, runs - 1)]
        prefetch(cython.address(self.xy[ahead]))
        prefetch(cython.address(self.xy[min(ahead + 8, len(self.xy) - 1)]))
        if self.vertices < SPARSE * self.grid.count or self.may_hold_points(first, stop):
            self.first_column, self.last_column = NOWHERE, 0
            for run in range(first, stop):
                self.cast_run(self.run_start[run], self.run_size[run])
            self.tree.begin_part(feature)
            for column in range(self.first_column, self.last_column + 1):
                self.settle(column)
        return stop

    def may_hold_points(self, first: int, stop: int) -> bool:
        for run in range(first, stop):
            if self.run_size[run] > MOST_BOXED:
                return True
            self.grid.enclose(self.run_start[run], self.run_size[run], run == first)
        return self.grid.may_box_hold_points()

    def cast_run(self, first: int, size: int) -> None:
        last = first + size - 1
        while first < last and self.tests <= self.allowance:
            edges = min(last - first, STRETCH)
            if edges < STRETCH or self.vertices < self.grid.count // 4 or not self.is_clear(first):
                self.cast_stretch(first, edges)
            first += edges

    def is_clear(self, first: int) -> bool:
        self.grid.enclose(first, STRETCH + 1, True)
        return self.grid.is_box_clear()

    def cast_stretch(self, first: int, edges: int) -> None:
        self.grid.find_cells(first, edges)
        for i in range(edges):
            back = self.xy[2 * (first + i + 1)] < self.xy[2 * (first + i)]
            tail, head = i + back, i + 1 - back
            column, tail_row, head_row = self.grid.column[tail], self.grid.row[tail], self.grid.row[head]
            if column != self.grid.column[head]:
                self.aim(first + tail, first + head)
                self.cast_across(column, self.grid.column[head], tail_row, head_row)
            elif 0 <= column < self.grid.columns:
                cell = column * self.grid.height
                start = self.grid.start[cell + min(tail_row, head_row)]
                stop = self.grid.start[cell + max(tail_row, head_row) + 1]
                if start < stop:
                    self.aim(first + tail, first + head)
                    self.above_tail = self.grid.start[cell + tail_row + 1]
                    self.above_head = self.grid.start[cell + head_row + 1]
                    self.test_points(column, start, stop)

    def aim(self, tail: int, head: int) -> None:
        """The edge that is tested next, from left to right."""
        self.ax, self.ay = self.xy[2 * tail], self.xy[2 * tail + 1]
        self.bx, self.by = self.xy[2 * head], self.xy[2 * head + 1]

    def cast_across(self, left: int, right: int, tail_row: int, head_row: int) -> None:
        """An edge that passes from column to column. The margin is several times what rounding takes from its y."""
        lowest, highest, size = min(tail_row, head_row), max(tail_row, head_row), abs(self.ay) + abs(self.by)
        is_steep = highest - lowest > 1 and 1e-140 < self.bx - self.ax < 1e140 and size < 1e140
        slope, margin = (self.by - self.ay) / (self.bx - self.ax) if is_steep else 0.0, 4e-15 * size + 1e-180
        for column in range(max(left, 0), min(right + 1, self.grid.columns)):
            cell, bottom, top = column * self.grid.height, lowest, highest
            self.tests += TESTS_PER_COLUMN
            if self.grid.west[column] > self.grid.east[column]:
                continue
            if is_steep:
                enters = self.ay if column == left else self.height_at(self.grid.west[column], slope)
                leaves = self.by if column == right else self.height_at(self.grid.east[column], slope)
                bottom = self.grid.up.cell_of(min(enters, leaves) - margin)
                top = self.grid.up.cell_of(max(enters, leaves) + margin)
            self.above_tail = self.grid.start[cell + tail_row + 1] if column == left else NOWHERE
            self.above_head = self.grid.start[cell + head_row + 1] if column == right else NOWHERE
            stop = self.grid.start[cell + top + 1]
            self.mark[stop] ^= FLIP * (column > left)
            self.test_points(column, self.grid.start[cell + bottom], stop)

    def height_at(self, x: float, slope: float) -> float:
        return self.ay + slope * (min(max(x, self.ax), self.bx) - self.ax)  # type: ignore[no-any-return]

    def test_points(self, column: int, start: int, stop: int) -> None:
        """By the float filter of `orient`. The places from `above_tail` or `above_head` on have that end under them."""
        ax, ay, bx, by = self.ax, self.ay, self.bx, self.by
        above_tail, above_head = self.above_tail, self.above_head
        self.low[column], self.high[column] = min(self.low[column], start), max(self.high[column], stop)
        self.first_column, self.last_column = min(self.first_column, column), max(self.last_column, column)
        self.tests += stop - start
        for place in range(start, stop):
            x, y = self.grid.xy[2 * place], self.grid.xy[2 * place + 1]
            left, right = (bx - ax) * (y - ay), (by - ay) * (x - ax)
            above = left > right
            if not abs(left - right) > 3.4e-16 * (abs(left) + abs(right)) + 1e-300:
                above = self.is_exactly_above(place, x, y)
            flips = (x >= ax) & (above ^ (place >= above_tail)) ^ (x >= bx) & (above ^ (place >= above_head))
            self.mark[place] ^= flips

    def is_exactly_above(self, place: int, x: float, y: float) -> bool:
        """Also marks a point that is on the edge."""
        if not (self.ax <= x <= self.bx and min(self.ay, self.by) <= y <= max(self.ay, self.by)):
            return y > self.ay  # type: ignore[no-any-return]
        side = orient(self.ax, self.ay, self.bx, self.by, x, y)
        self.mark[place] |= ON_RING * (side == 0)
        return side > 0

    def settle(self, column: int) -> None:
        """Add up the column's FLIPs, and move the points in or on the part to their next node."""
        start, stop, first_new = self.low[column], self.high[column], self.tree.first_new
        if start == NOWHERE:
            return
        inside = misses = 0
        for place in range(start, stop):
            mark = self.mark[place]
            inside ^= mark >> 2 & INSIDE
            node, state = mark & -NODE_WORDS, (mark ^ inside) & (INSIDE | ON_RING)
            following = self.tree.words[node + state]
            if following < first_new * (state != 0):
                following = self.tree.branch(node, state)
            self.mark[place] = following
            misses += state == 0
        self.mark[stop] &= -NODE_WORDS
        self.low[column], self.high[column] = NOWHERE, 0
        self.tests += misses
