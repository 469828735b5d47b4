"""Reproduce the results of Hemmer, Kleinbort and Halperin's paper: python -m benchmarks.paper

It prints four Markdown tables, and exits with status 1 if the paper's table is missed by more than 7%.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable

import numpy as np

from benchmarks.measure import table
from benchmarks.paper_inputs import PAPER_TABLE, recursive_blocks, square_root_blocks, voronoi_edges
from trapgis import TrapezoidalMap

TOLERANCE, FEWEST_JUDGED = 0.07, 2_977  # smaller diagrams differ too much from one another
DIAGRAMS = 10
SEEDS = {1_000: 1_000, 10_000: 100, 100_000: 40, 1_000_000: 5}  # by the number of segments


def tree_and_dag() -> tuple[str, bool]:
    rows, close = [], True
    for sites, *printed in PAPER_TABLE:
        maps = (TrapezoidalMap(voronoi_edges(sites, seed), seed, verify=None) for seed in range(DIAGRAMS))
        means = np.mean([(len(built), built.tree_size(), built.size) for built in maps], axis=0)
        gaps = means / printed - 1
        close &= printed[0] < FEWEST_JUDGED or abs(gaps).max() <= TOLERANCE
        cells = [
            f"{mean:,.0f} ({theirs:,}; {gap:+.1%})" for mean, theirs, gap in zip(means, printed, gaps, strict=True)
        ]
        rows.append([f"{sites:,}", *cells, f"{means[1] / means[2]:.2f} ({printed[1] / printed[2]:.2f})"])
    return table(["sites", "edges", "tree nodes", "DAG nodes", "tree / DAG"], rows), close


def constructions() -> str:
    inputs = [("square root", square_root_blocks(k)) for k in (16, 64, 128)]
    inputs += [("recursive", recursive_blocks(levels)) for levels in (8, 12, 14)]
    rows = []
    for name, segments in inputs:
        built, n = TrapezoidalMap(segments, order=np.arange(len(segments))), len(segments)
        path = built.longest_path()
        ratios = built.depth / n, path / math.sqrt(n), path / math.log2(n)
        rows.append([name, f"{n:,}", f"{built.depth:,}", path, *(f"{ratio:.2f}" for ratio in ratios)])
    return table(["blocks", "n", "depth", "longest path", "depth / n", "path / √n", "path / log2 n"], rows)


def timed(work: Callable[..., object], *arguments: object) -> tuple[object, float]:
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def growth(largest: int) -> tuple[str, str]:
    shapes, times = [], []
    for size, seeds in SEEDS.items():
        if size > largest:
            break
        segments = voronoi_edges(size // 3 + 30)[:size]
        runs = []
        for seed in range(seeds):
            built, building = timed(TrapezoidalMap, segments, seed)
            (path, walking), (ply, sweeping) = timed(built.longest_path), timed(built.max_ply)
            tree = timed(built.tree_size)[1]
            runs.append([built.size, built.depth, path, ply, built.rebuilds, building, walking, tree, sweeping])
        nodes, depth, path, ply, rebuilds, *seconds = np.transpose(runs)
        log = math.log2(size)
        ratios = [
            f"{ratio.mean():.2f} ({ratio.max():.2f})" for ratio in (nodes / size, depth / log, path / log, ply / log)
        ]
        shapes.append([f"{size:,}", f"{seeds:,}", *ratios, f"{rebuilds.mean():.3f} ({rebuilds.max():.0f})"])
        medians = np.median(seconds, axis=1)
        times.append([f"{size:,}", *(f"{1e3 * t:,.2f} ms ({1e9 * t / (size * log):.1f})" for t in medians)])
    return (
        table(["n", "seeds", "nodes / n", "depth / log2 n", "path / log2 n", "ply / log2 n", "rebuilds"], shapes),
        table(["n", "whole build", "path verifier", "the same, unpruned", "ply verifier"], times),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=max(SEEDS), help="the most segments to try")
    largest = parser.parse_args().largest
    sizes, close = tree_and_dag()
    print(
        f"Section 3's table. Means of {DIAGRAMS} Voronoi diagrams, with the paper's figures in brackets.\n\n{sizes}\n"
    )
    print(f"Section 3's constructions, inserted from top to bottom.\n\n{constructions()}\n", flush=True)
    shapes, times = growth(largest)
    print(f"Verified maps of n Voronoi edges. Means over the seeds, with the greatest in brackets.\n\n{shapes}\n")
    print(f"Median processor time, with nanoseconds per n log2 n in brackets.\n\n{times}")
    return 0 if close else 1


if __name__ == "__main__":
    sys.exit(main())
