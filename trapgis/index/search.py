"""Queries on the arrays of an index: to the slab, to the cell, and if that is undecided down the slab's DAG.

A `Search` only reads, so threads may share it. Each thread has its own `Batch`.
"""

import numpy as np

from trapgis.core.arrays import View, ints, view
from trapgis.index.layout import Arrays

try:
    import cython
except ImportError:
    from trapgis.core import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.core.insertion import CURVE_NODE, LEAF
    from trapgis.core.predicates import orient
    from trapgis.index.codes import EMPTY, FIRST_LIST, UNDECIDED
    from trapgis.index.frame import CELL, CELL_BITS, Y_OFFSET

    BLOCK = 1024  # points whose cells are fetched together
    LANES = 64  # descents that take turns, so that their cache misses overlap

    def prefetch(address: object) -> None:
        """A hint to the processor, when compiled."""


class Search:
    def __init__(self, arrays: Arrays) -> None:
        self.xmin, self.ymin, self.xmax, self.ymax = arrays.box.tolist()
        self.walls, self.root = view(arrays.walls), view(arrays.root)
        self.x_origin, self.x_scale = view(arrays.x_origin), view(arrays.x_scale)
        self.y_origin, self.y_scale = view(arrays.y_origin), view(arrays.y_scale)
        self.x_limit = view(arrays.columns * float(CELL) - 1)
        self.y_limit = view(arrays.rows * float(CELL) - 1)
        self.rows = view(arrays.rows)
        self.node_starts, self.vertex_starts = view(arrays.node_starts), view(arrays.vertex_starts)
        self.chain_starts, self.point_starts = view(arrays.chain_starts), view(arrays.point_starts)
        self.cell_starts, self.list_starts = view(arrays.cell_starts), view(arrays.list_starts)
        self.nodes, self.node_test = view(arrays.nodes), view(arrays.node_test)
        self.vertices, self.vertex_answer = view(arrays.vertices), view(arrays.vertex_answer)
        self.chain_end, self.chain_answer = view(arrays.chain_end), view(arrays.chain_answer)
        self.points, self.cells = view(arrays.points), view(arrays.cells)
        self.slabs = len(arrays.root)
        # A table over x gives the lowest slab that a point can be in, and mostly the only one.
        strips = min(64 * self.slabs, 65536)
        width = self.xmax - self.xmin
        self.strip_origin, self.strip_scale = (self.xmin, strips / width) if 1e-280 < width < 1e280 else (0.0, 0.0)
        wall_strips = (
            np.clip(arrays.walls[1 : self.slabs], self.xmin, self.xmax) - self.strip_origin
        ) * self.strip_scale
        self.strip_slab = view(np.searchsorted(wall_strips.astype(np.int64), np.arange(strips + 2)).astype(np.int32))

    def slab_at(self, x: float) -> int:
        """The slab of an x within the box."""
        strip = int((x - self.strip_origin) * self.strip_scale)
        low: int = self.strip_slab[strip]
        low += x >= self.walls[low + 1]
        if x < self.walls[low + 1]:
            return low
        high = self.strip_slab[strip + 1]
        while low < high:
            middle = (low + high + 1) // 2
            if x >= self.walls[middle]:
                low = middle
            else:
                high = middle - 1
        return low

    def scale_x(self, slab: int, x: float) -> int:
        return int(min(max((x - self.x_origin[slab]) * self.x_scale[slab], 0.0), self.x_limit[slab]))

    def scale_y(self, slab: int, y: float) -> int:
        return int(min(max((y - self.y_origin[slab]) * self.y_scale[slab] + Y_OFFSET, 0.0), self.y_limit[slab]))

    def widen(self, slab: int, code: int) -> int:
        """A slab's code as a code into the lists of the whole index."""
        return code - self.list_starts[slab] if code <= FIRST_LIST else code  # type: ignore[no-any-return]

    def decide(self, slab: int, link: int, x: float, y: float) -> int:
        """The link that a point follows from a node, by the exact test. On the vertex or chain itself, a leaf."""
        node = self.node_starts[slab] + (link >> 2)
        test = self.node_test[node]
        if link & 3 == CURVE_NODE:
            side = self.side_of_chain(slab, test, x, y)
            if side == 0:
                return 4 * self.chain_answer[self.chain_starts[slab] + test] + LEAF  # type: ignore[no-any-return]
            return self.nodes[4 * node + 2 + (side > 0)]  # type: ignore[no-any-return]
        vertex = self.vertex_starts[slab] + test
        vertex_x, vertex_y = self.vertices[2 * vertex], self.vertices[2 * vertex + 1]
        if x == vertex_x and y == vertex_y and self.vertex_answer[vertex] != UNDECIDED:
            return 4 * self.vertex_answer[vertex] + LEAF  # type: ignore[no-any-return]
        return self.nodes[4 * node + 2 + ((x > vertex_x) | ((x == vertex_x) & (y > vertex_y)))]  # type: ignore[no-any-return]

    def side_of_chain(self, slab: int, chain: int, x: float, y: float) -> int:
        row = self.chain_starts[slab] + chain
        tail = self.point_starts[slab] + (self.chain_end[row - 1] if chain else 0)
        last = self.point_starts[slab] + self.chain_end[row] - 1
        while tail + 1 < last and (
            self.points[2 * tail + 2] < x or (self.points[2 * tail + 2] == x and self.points[2 * tail + 3] < y)
        ):
            tail += 1
        at = 2 * tail
        return orient(self.points[at], self.points[at + 1], self.points[at + 2], self.points[at + 3], x, y)

    def count_steps(self, x: View, y: View, steps: View) -> None:
        """The plain search from the root, one exact test a node."""
        with cython.nogil:
            for point in range(len(x)):
                steps[point] = 0
                if x[point] - x[point] != 0.0 or y[point] - y[point] != 0.0:
                    continue
                low, high = 0, self.slabs - 1
                while low < high:
                    middle = (low + high + 1) // 2
                    if x[point] >= self.walls[middle]:
                        low = middle
                    else:
                        high = middle - 1
                    steps[point] += 1
                link = self.root[low]
                while link & 3 != LEAF:
                    link = self.decide(low, link, x[point], y[point])
                    steps[point] += 1


class Batch:
    """Writes the code of each point's answer to `codes`."""

    def __init__(self, search: Search, x: View, y: View, codes: View) -> None:
        self.search, self.x, self.y, self.codes = search, x, y, codes
        self.size = len(x)
        self.cell, self.slab = view(np.empty(BLOCK, np.int64)), ints(BLOCK)
        self.hard, self.queue = ints(self.size + 1), ints(self.size)  # points that need more than their cell
        self.hard_count = 0
        self.slab_place = view(np.zeros(search.slabs + 1, np.int32))
        self.lane_link, self.lane_slab, self.live = ints(LANES), ints(LANES), ints(LANES)
        self.lane_base, self.lane_scaled = view(np.empty(LANES, np.int64)), ints(2 * LANES)

    def run(self) -> None:
        with cython.nogil:
            for block in range((self.size + BLOCK - 1) // BLOCK):
                self.look_up(block * BLOCK, min(BLOCK, self.size - block * BLOCK))
            self.sort_by_slab()
            for block in range((self.hard_count + LANES - 1) // LANES):
                self.descend(block * LANES, min(LANES, self.hard_count - block * LANES))

    def look_up(self, start: int, count: int) -> None:
        for i in range(count):
            x, y = self.x[start + i], self.y[start + i]
            if (x >= self.search.xmin) & (x <= self.search.xmax) & (y >= self.search.ymin) & (y <= self.search.ymax):
                slab = self.search.slab_at(x)
                column, row = self.search.scale_x(slab, x) >> CELL_BITS, self.search.scale_y(slab, y) >> CELL_BITS
                cell = self.search.cell_starts[slab] + column * self.search.rows[slab] + row
                prefetch(cython.address(self.search.cells[cell]))
                self.cell[i], self.slab[i] = cell, slab
            else:
                self.cell[i] = -1
        hard = self.hard_count
        for i in range(count):
            code = self.search.cells[self.cell[i]] if self.cell[i] >= 0 else EMPTY
            if code <= FIRST_LIST:
                code = self.search.widen(self.slab[i], code)
            undecided = code == UNDECIDED
            self.codes[start + i] = code + (self.slab[i] - code) * undecided  # holds the slab until the descent
            self.hard[hard] = start + i
            hard += undecided
        self.hard_count = hard

    def sort_by_slab(self) -> None:
        for i in range(self.hard_count):
            self.slab_place[self.codes[self.hard[i]] + 1] += 1
        for slab in range(self.search.slabs):
            self.slab_place[slab + 1] += self.slab_place[slab]
        for i in range(self.hard_count):
            slab = self.codes[self.hard[i]]
            self.queue[self.slab_place[slab]] = self.hard[i]
            self.slab_place[slab] += 1

    def descend(self, start: int, count: int) -> None:
        live = 0
        for lane in range(count):
            point = self.queue[start + lane]
            slab = self.lane_slab[lane] = self.codes[point]
            self.lane_link[lane], self.lane_base[lane] = self.search.root[slab], self.search.node_starts[slab]
            self.lane_scaled[2 * lane] = self.search.scale_x(slab, self.x[point])
            self.lane_scaled[2 * lane + 1] = self.search.scale_y(slab, self.y[point])
            self.live[live] = lane
            live += self.lane_link[lane] & 3 != LEAF
        while live:
            live = self.step_all(start, live)
        for lane in range(count):
            self.codes[self.queue[start + lane]] = self.search.widen(self.lane_slab[lane], self.lane_link[lane] >> 2)

    def step_all(self, start: int, live: int) -> int:
        """Take each live lane down one node, and count those still short of a leaf."""
        kept = 0
        for i in range(live):
            lane = self.live[i]
            link = self.lane_link[lane]
            at = 4 * self.lane_base[lane] + (link & -4)
            scaled = self.lane_scaled[2 * lane + (link & 1)]
            if (scaled - self.search.nodes[at]) | (self.search.nodes[at + 1] - scaled) >= 0:
                point = self.queue[start + lane]
                link = self.search.decide(self.lane_slab[lane], link, self.x[point], self.y[point])
            else:
                link = self.search.nodes[at + 2 + (scaled > self.search.nodes[at + 1])]
            self.lane_link[lane], self.live[kept] = link, lane
            kept += link & 2 == 0
        return kept
