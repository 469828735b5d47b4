"""What is wrong with a polygon layer: overlaps, self-crossings and date-line jumps."""

from dataclasses import dataclass

import numpy as np

from trapgis.index.rings import Rings

OVERLAP = "overlap"
SELF_CROSSING = "self-crossing"
DATE_LINE = "date-line jump"
UNEXAMINED = "not examined"


@dataclass(frozen=True, order=True)
class Fault:
    """One finding: its kind, the positions of the features at fault, and a place to look."""

    kind: str
    features: tuple[int, ...]
    x: float
    y: float


def date_line_jumps(rings: Rings) -> list[Fault]:
    """Each feature with an edge over 180° wide, and where the first such edge starts. x and y are degrees.

    Such an edge was meant to cross the date line, but in the plane it runs the long way round. An edge along a pole, or
    from one side of the world to the other, is meant as drawn.
    """
    x, y = rings.xy.T
    widths = np.abs(np.diff(x))
    widths[rings.ring_starts[1:-1] - 1] = 0  # from one ring to the next
    edges = np.flatnonzero(widths > 180)
    along_pole = np.minimum(np.abs(y[edges]), np.abs(y[edges + 1])) > 89.99
    whole_world = widths[edges] > 359.99
    edges = edges[~along_pole & ~whole_world]
    owners = rings.part_feature[rings.ring_part[np.searchsorted(rings.ring_starts, edges, "right") - 1]]
    features, first = np.unique(owners, return_index=True)
    return [
        Fault(DATE_LINE, (feature,), *place)
        for feature, place in zip(features.tolist(), rings.xy[edges[first]].tolist(), strict=True)
    ]
