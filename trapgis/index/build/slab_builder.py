"""Building one slab: node its sheets, insert each at random, verify, and lay a grid over them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trapgis.core.bounds import build_verified
from trapgis.core.insertion import LEAF
from trapgis.core.paths import longest_path
from trapgis.errors import InputError
from trapgis.index.build.cover_grid import MOST_POINTS, CoverGrid
from trapgis.index.build.face_grid import FaceGrid
from trapgis.index.build.noding.sweep import Sweep
from trapgis.index.build.packing import Nodes, Ranked
from trapgis.index.build.sheets import sheets_of
from trapgis.index.build.survey import Survey
from trapgis.index.codes import EMPTY, UNDECIDED
from trapgis.index.layout import BOX, DIRECTORY, FIGURES, OF_A_SHEET, SCALING, SECTIONS, bytes_of
from trapgis.index.runs import Runs
from trapgis.index.scaling import Scaling
from trapgis.index.search.tables import NESTED, PLAIN, SCANNED
from trapgis.index.tuning import Tuning
from trapgis.kernel.arrays import Ints, View, view

MOST_SLAB_VERTICES = 2**28 - 1  # a point's number and two bits share 32
BYTES_PER_EDGE = 145  # the face grid may fill a slab up to this
SHORT_CHAINS, SPARE_PER_EDGE = 2, 100  # but with fewer edges in a chain than this, it may add this much


@dataclass(frozen=True)
class Plan:
    """What the slabs of one index have in common."""

    seed: int
    tuning: Tuning
    vertices: int
    slabs: int


class Slab:
    """A slab as it is built: the `pieces` of each section, and the `facts` for its row of the directory."""

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.pieces: dict[str, list[View]] = {name: [] for name in SECTIONS}
        self.facts: dict[str, Any] = dict.fromkeys((*FIGURES, *SECTIONS, "start", "checksum"), 0)
        self.facts |= {side: getattr(survey, side) for side in ("left_wall", *BOX, "widest_edge")}
        self.facts |= {"input_vertices": survey.vertices, "columns": 1, "rows": 1} | dict.fromkeys(SCALING, 1.0)
        self.sheets: list[int] = []
        runs: Runs = survey.runs
        self.add(points=view(runs.xy), run_starts=view(runs.starts.astype(np.int32)), origins=view(runs.origins))

    def add(self, **sections: View) -> None:
        for name, values in sections.items():
            self.pieces[name].append(values)
            self.facts[name] += len(values) // SECTIONS[name].width

    def begin_sheet(self, root: int, kind: int) -> None:
        self.sheets += [root, kind, *(self.facts[name] for name in OF_A_SHEET)]

    def finished(self) -> tuple[np.void, list[View]]:
        """Its row of the directory, but for the start, and its bytes."""
        self.begin_sheet(4 * EMPTY + LEAF, PLAIN)  # the row of totals
        self.add(sheets=view(np.array(self.sheets, np.int32)))
        if not self.facts["cells"]:
            self.add(cells=view(np.array([UNDECIDED], np.int32)))
        row = np.array([tuple(self.facts[name] for name in DIRECTORY.names or ())], DIRECTORY)[0]
        return row, [piece for pieces in self.pieces.values() for piece in pieces if len(piece)]


def build_slab(runs: Runs, left_wall: float, right_wall: float, plan: Plan, stop: View) -> tuple[np.void, list[View]]:
    if len(runs.xy) > MOST_SLAB_VERTICES:
        raise InputError(
            f"The layer's edges are so long that {len(runs.xy):,} vertices would have to share one slab; the limit is "
            f"{MOST_SLAB_VERTICES:,}. Split it into several layers."
        )
    survey, tuning = Survey(runs, left_wall, right_wall), plan.tuning
    slab = Slab(survey)
    sheets, has_face_grid = 0, False
    for sheet in sheets_of(survey, tuning.spare_crossings / plan.slabs, tuning, stop):
        sheets += 1
        if isinstance(sheet, Sweep):
            ranked, nodes = add_dag(slab, sheet, plan, stop)
            has_face_grid = sheet.edges.runs == survey.size and suits_face_grid(survey, sheet, plan)
            if has_face_grid:
                add_face_grid(slab, ranked, nodes, plan)
        else:
            add_scanned(slab, sheet)
    if not has_face_grid and 0 < len(runs.xy) < MOST_POINTS:
        words = tuning.cover_words if sheets == 1 and slab.sheets[1] == PLAIN else tuning.pile_cover_words
        grid = CoverGrid(survey, int(words * len(runs.xy)), tuning.cell_edges, tuning.most_cell_edges * sheets)
        slab.add(cover=grid.words[: grid.size])
    return slab.finished()


def add_dag(slab: Slab, sweep: Sweep, plan: Plan, stop: View) -> tuple[Ranked, Nodes]:
    """The walls above a slab take some of its steps, and its size is a share of the layer's."""
    ranked, chains, answers, bounds = (
        Ranked(sweep, slab.facts["points"]),
        sweep.chains,
        sweep.labels.answers,
        plan.tuning.bounds,
    )
    history, path, rebuilds = build_verified(
        ranked.left,
        ranked.right,
        chains.vertices,
        seed=hash((plan.seed, slab.survey.left_wall, len(slab.sheets))),
        bounds=replace(bounds, path_offset=bounds.path_offset - (plan.slabs - 1).bit_length()),
        measure=longest_path,
        edges=max(chains.pieces, chains.pieces * plan.slabs // 4, plan.slabs),
        stop=stop,
    )
    nodes = Nodes(history, ranked)
    slab.begin_sheet(nodes.link[0], NESTED if sweep.labels.nested else PLAIN)
    slab.add(
        points=ranked.crossings[: 2 * ranked.crossing_count],
        nodes=nodes.rows[: 3 * nodes.size],
        vertices=ranked.vertex_rows,
        chains=ranked.chain_rows,
        lists=answers.lists[: answers.size],
    )
    figures = {"edges": chains.pieces, "dag_size": history.size, "depth": history.depth, "longest_path": path}
    for name, figure in (figures | {"rebuilds": rebuilds}).items():
        slab.facts[name] += figure
    slab.facts["most_rebuilds"] = max(slab.facts["most_rebuilds"], rebuilds)
    return ranked, nodes


def add_scanned(slab: Slab, runs: Ints) -> None:
    """A sheet with no DAG. Its chains are the runs of its one part, and their code is that of its boundary."""
    starts, code = slab.survey.runs.starts, 2 * slab.survey.feature[runs[0]] + 1
    chains = np.column_stack([starts[runs], starts[runs + 1] - 1, np.full(len(runs), code)])
    slab.begin_sheet(4 * EMPTY + LEAF, SCANNED)
    slab.add(chains=view(chains.astype(np.int32)))
    slab.facts["scanned"] += 1


def suits_face_grid(survey: Survey, sweep: Sweep, plan: Plan) -> bool:
    """Small polygons would fill a face grid with their edges, unless they share them: then it tests each only once."""
    is_tiling = sweep.chains.pieces < plan.tuning.tiling_edges * (len(survey.xy) // 2)
    is_detailed = len(survey.xy) // 2 > plan.tuning.small_part * survey.parts
    return not sweep.labels.nested and (is_detailed or is_tiling)


def add_face_grid(slab: Slab, ranked: Ranked, nodes: Nodes, plan: Plan) -> None:
    ranked.measure()
    edges = ranked.chains.pieces
    used = bytes_of(ranges=nodes.size, **{name: slab.facts[name] for name in ("points", "origins", *OF_A_SHEET)})
    spare = max(BYTES_PER_EDGE * edges - used, 8 * edges)
    cells = min(plan.tuning.cells_per_edge(plan.vertices) * edges, spare / 8)
    if edges < SHORT_CHAINS * ranked.size:  # their DAG has taken all the room, and is slow
        spare = max(spare, SPARE_PER_EDGE * edges)
        cells = max(cells, spare / 20)
    survey = slab.survey
    box = survey.xmin, survey.ymin, survey.xmax, survey.ymax
    scaling = Scaling(box, cells, edges + ranked.size, ranked.run, ranked.rise)
    grid = FaceGrid(ranked, scaling, int(spare - 4 * cells) // 10)
    grid.fill()
    slab.add(ranges=nodes.ranges(scaling), cells=grid.cells, near=grid.near[: grid.size])
    slab.facts |= {name: getattr(scaling, name) for name in (*SCALING, "columns", "rows")}
