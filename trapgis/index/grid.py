"""A slab's grid: the cells that no edge touches hold their answer, and spare a query the DAG.

Going up the left side of a column, the answer changes at each chain from `face_below` to `face_above`. So each chain
leaves the exclusive-or of the two in a cell that it touches, and a running exclusive-or gives the other cells theirs.
"""

import numpy as np

from trapgis.core.arrays import View, view

try:
    import cython
except ImportError:
    from trapgis.core import uncompiled as cython  # type: ignore[no-redef, unused-ignore]

if not cython.compiled:
    from trapgis.index.codes import EMPTY, UNDECIDED
    from trapgis.index.frame import CELL, CELL_BITS, Frame, clamp
    from trapgis.index.packing import Ranked


class Grid:
    def __init__(self, ranked: "Ranked", frame: "Frame") -> None:
        self.ranked, self.frame = ranked, frame
        self.cells = view(np.zeros(frame.columns * frame.rows, np.int32))
        self.touched = view(np.zeros(frame.columns * frame.rows, np.uint8))

    def fill(self) -> View:
        with cython.nogil:
            if self.frame.rows == 1:
                self.touched[0] = True
            else:
                for chain in range(self.ranked.size):
                    self.mark_chain(chain)
            answer = EMPTY  # and again at the top of each column
            for cell in range(self.frame.columns * self.frame.rows):
                answer ^= self.cells[cell]
                self.cells[cell] = answer ^ ((answer ^ UNDECIDED) & -self.touched[cell])
        return self.cells

    def column_of(self, x: float) -> int:
        return self.frame.scale_x(x) >> CELL_BITS

    def mark_chain(self, chain: int) -> None:
        change = self.ranked.face_above[chain] ^ self.ranked.face_below[chain]
        left, right = self.ranked.left[chain], self.ranked.right[chain]
        column = self.column_of(self.ranked.vertices[2 * left]) if left else -1
        last = self.ranked.end[chain] - 1
        first = self.ranked.end[chain - 1] if chain else 0
        row = self.frame.scale_y(self.ranked.points[2 * first + 1]) >> CELL_BITS
        for head in range(first + 1, last + 1):
            reached = self.column_of(self.ranked.points[2 * head] if head < last else self.ranked.vertices[2 * right])
            next_row = self.frame.scale_y(self.ranked.points[2 * head + 1]) >> CELL_BITS
            if reached == column:
                self.mark(column, min(row, next_row), max(row, next_row))
            else:
                self.mark_slanting(head, column, reached, change)
            column, row = reached, next_row

    def mark_slanting(self, head: int, first_column: int, last_column: int, change: int) -> None:
        """Mark an edge column by column. A margin of one scaled unit on every side is far more than rounding takes."""
        x, y = self.frame.across(self.ranked.points[2 * head - 2]), self.frame.up(self.ranked.points[2 * head - 1])
        width = self.frame.across(self.ranked.points[2 * head]) - x
        rise = self.frame.up(self.ranked.points[2 * head + 1]) - y
        measurable = 1.0 < width < 1e300
        per_unit = 1.0 / width if measurable else 0.0
        for column in range(max(first_column, 0), last_column + 1):
            enters, leaves = y, y + rise
            if measurable:
                enters = y + rise * min(max((column * CELL - 1.0 - x) * per_unit, 0.0), 1.0)
                leaves = y + rise * min(max((column * CELL + CELL + 1.0 - x) * per_unit, 0.0), 1.0)
            bottom = clamp(min(enters, leaves) - 1.0, self.frame.rows) >> CELL_BITS
            self.mark(column, bottom, clamp(max(enters, leaves) + 1.0, self.frame.rows) >> CELL_BITS)
            self.cells[column * self.frame.rows + bottom] ^= change * (column > first_column)

    def mark(self, column: int, bottom: int, top: int) -> None:
        start = column * self.frame.rows
        self.touched[start + bottom] = self.touched[start + top] = True
        for row in range(bottom + 1, top):
            self.touched[start + row] = True
