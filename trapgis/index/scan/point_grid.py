"""One slab's points, packed column by column into a grid whose lines follow their density."""

from trapgis.kernel.arrays import View, doubles, ints

try:
    import cython
except ImportError:
    from trapgis.kernel import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from math import inf as INFINITY

    STEP_BITS, STEPS = 16, 2**16  # in a bin
    MOST_BINS = 4096
    STRETCH = 16  # edges whose cells are found at a time
    SPARE_CELLS = 2**16
    FEW_STEPS = 64


class Axis:
    """Numbers coordinates so that each number gets about as many points: by a histogram, and evenly within its bins.

    Every step keeps the order, so a coordinate with a greater number is itself greater.
    """

    def __init__(self) -> None:
        self.below, self.first_cell = ints(MOST_BINS + 1), ints(MOST_BINS + 1)  # for each bin
        self.zero = 0.0  # GCC compiles a clamp at a constant to a branch

    def fit(self, xy: View, first: int, low: float, high: float) -> None:
        """To a sample of ``xy[first::2]``. Coordinates beyond `low` and `high` get the outermost numbers."""
        count = len(xy) // 2
        self.bins = min(count // 4 + 1, MOST_BINS)
        self.origin, self.scale, self.limit = 0.0, 0.0, self.bins * STEPS - 1.0
        if 1e-280 < high - low < 1e280:
            self.origin, self.scale = low, self.limit / (high - low)
        for i in range(self.bins + 1):
            self.below[i] = 0
        stride = count // (2 * self.bins) + 1
        for i in range((count + stride - 1) // stride):
            self.below[(self.step_of(xy[first + 2 * stride * i]) >> STEP_BITS) + 1] += 1
        for i in range(self.bins):
            self.below[i + 1] += self.below[i]

    def divide(self, cells: int) -> None:
        """Number from 0 to ``cells - 1``."""
        share = (cells - 0.5) / self.below[self.bins]
        for i in range(self.bins + 1):
            self.first_cell[i] = int(self.below[i] * share)

    def step_of(self, value: float) -> int:
        return int(min(self.limit, max(self.zero, (value - self.origin) * self.scale)))

    def share_below(self, value: float) -> float:
        step = self.step_of(value)
        low, high = self.below[step >> STEP_BITS], self.below[(step >> STEP_BITS) + 1]
        return (low + (high - low) * ((step & STEPS - 1) / float(STEPS))) / self.below[self.bins]  # type: ignore[no-any-return]

    def cell_of(self, value: float) -> int:
        step = self.step_of(value)
        low, high = self.first_cell[step >> STEP_BITS], self.first_cell[(step >> STEP_BITS) + 1]
        return low + ((high - low) * (step & STEPS - 1) >> STEP_BITS)  # type: ignore[no-any-return]


class PointGrid:
    """`measure` up to `room` finite points, and then `pack` them. Point i is then ``xy[2 * place[i]:]``.

    The cell at ``column * height + row`` has the places from its `start` to that of the next. Above its rows, each
    column has a cell with one empty place, so that the place after any point is in the point's own column. Vertices
    are those of `layer`.
    """

    def __init__(self, room: int) -> None:
        self.across, self.up, self.layer = Axis(), Axis(), doubles(0)
        self.left = self.bottom = self.right = self.top = 0.0
        self.most_columns = room // 16 + 1
        self.room = room + self.most_columns  # places
        self.xy, self.place = doubles(2 * self.room), ints(room)
        self.start = ints(max(room, SPARE_CELLS) + 2 * self.most_columns + 2)
        self.column, self.row = ints(STRETCH + 1), ints(STRETCH + 1)
        self.west, self.east = doubles(self.most_columns), doubles(self.most_columns)  # of each column's points

    def measure(self, xy: View, box: View) -> None:
        """The axes attend only to the points in the `box`."""
        xmin = ymin = INFINITY
        xmax = ymax = -INFINITY
        self.count = len(xy) // 2
        for point in range(self.count):
            x, y = xy[2 * point], xy[2 * point + 1]
            xmin, ymin, xmax, ymax = min(xmin, x), min(ymin, y), max(xmax, x), max(ymax, y)
        self.xmin, self.xmax = xmin, xmax
        self.across.fit(xy, 0, max(xmin, box[0]), min(xmax, box[2]))
        self.up.fit(xy, 1, max(ymin, box[1]), min(ymax, box[3]))

    def pack(self, xy: View, columns: float, vertices: int) -> None:
        """A cell for each point, and more if that keeps the cells of many `vertices` empty."""
        self.columns = int(min(max(columns, 1.0), self.count // 16 + 1))
        self.height = max(self.count, min(vertices, SPARE_CELLS)) // self.columns + 2
        self.size = self.count + self.columns
        self.across.divide(self.columns)
        self.up.divide(self.height - 1)
        cells = self.columns * self.height
        for cell in range(cells + 2):
            self.start[cell] = 0
        for column in range(self.columns):
            self.west[column], self.east[column] = INFINITY, -INFINITY
        for i in range(self.count):
            x, y = xy[2 * i], xy[2 * i + 1]
            column = self.across.cell_of(x)
            self.west[column], self.east[column] = min(self.west[column], x), max(self.east[column], x)
            self.place[i] = column * self.height + self.up.cell_of(y)
        for i in range(self.count):
            self.start[self.place[i]] += 1
        for column in range(self.columns):
            self.start[(column + 1) * self.height - 1] = 1
        end = 0
        for cell in range(cells + 1):
            end += self.start[cell]
            self.start[cell] = end
        for column in range(self.columns):
            self.start[(column + 1) * self.height - 1] -= 1
        for i in range(self.count):
            cell = self.place[i]
            self.place[i] = self.start[cell] = self.start[cell] - 1
        for i in range(self.count):
            place = self.place[i]
            self.xy[2 * place], self.xy[2 * place + 1] = xy[2 * i], xy[2 * i + 1]

    def column_of(self, x: float) -> int:
        """-1 to the left of all the points, and `columns` to their right."""
        if x < self.xmin:
            return -1
        return self.columns if x > self.xmax else self.across.cell_of(x)

    def find_cells(self, first: int, edges: int) -> None:
        """The `column` and `row` of each vertex of up to STRETCH edges."""
        for i in range(edges + 1):
            self.column[i] = self.column_of(self.layer[2 * (first + i)])
            self.row[i] = self.up.cell_of(self.layer[2 * (first + i) + 1])

    def enclose(self, first: int, vertices: int, afresh: bool) -> None:
        """Grow the box from `left` to `right` and from `bottom` to `top` by these vertices."""
        left, bottom, right, top = self.left, self.bottom, self.right, self.top
        if afresh:
            left, bottom, right, top = INFINITY, INFINITY, -INFINITY, -INFINITY
        for vertex in range(first, first + vertices):
            x, y = self.layer[2 * vertex], self.layer[2 * vertex + 1]
            left, bottom, right, top = min(left, x), min(bottom, y), max(right, x), max(top, y)
        self.left, self.bottom, self.right, self.top = left, bottom, right, top

    def is_box_clear(self) -> bool:
        """Whether the box is within one column, and in empty cells."""
        column = self.column_of(self.left)
        if column != self.column_of(self.right) or not 0 <= column < self.columns:
            return False
        low, high = self.up.cell_of(self.bottom), self.up.cell_of(self.top) + 1
        return bool(self.start[column * self.height + low] == self.start[column * self.height + high])

    def may_box_hold_points(self) -> bool:
        """True also if it takes more than a few steps to tell."""
        low, high, steps = self.up.cell_of(self.bottom), self.up.cell_of(self.top) + 1, 0
        for column in range(self.across.cell_of(self.left), self.across.cell_of(self.right) + 1):
            start, stop = self.start[column * self.height + low], self.start[column * self.height + high]
            steps += 1 + stop - start
            if steps > FEW_STEPS:
                return True
            for place in range(start, stop):
                x, y = self.xy[2 * place], self.xy[2 * place + 1]
                if (self.left <= x) & (x <= self.right) & (self.bottom <= y) & (y <= self.top):
                    return True
        return False
