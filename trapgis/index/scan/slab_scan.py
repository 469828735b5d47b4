"""The scan's compiled route: the points are dealt out to slabs that fit the cache, and threads scan those apart."""

import numpy as np

from trapgis.index.answers import MAX_LIST_ENTRIES, Answers, Block
from trapgis.index.build.partition import Slabs, cut_sparingly, propose_walls
from trapgis.index.rings import Rings
from trapgis.index.runs import Runs
from trapgis.index.scan.allowance import Allowance, TooCostly
from trapgis.index.scan.dealing import Dealer
from trapgis.index.scan.ray_casting import Caster
from trapgis.index.scan.repeats import Repeats
from trapgis.kernel.arrays import Floats, Ints, View, doubles, ints, offsets, stop_flag, view
from trapgis.kernel.threads import chunks, for_each

SLAB_POINTS = 2**14
POINTS_AT_ONCE = 2**24  # each takes 18 bytes meanwhile
SAMPLES_PER_SLAB = 32
BOX_SAMPLE = 1024  # vertices


def scan_slabs(
    rings: Rings, x: Floats, y: Floats, threads: int, tests: float = np.inf, slab_points: int = SLAB_POINTS
) -> Answers:
    """Raises TooCostly as soon as it seems to need more than so many `tests`."""
    codes, blocks, rounds = np.empty(len(x), np.int32), [], chunks(len(x), POINTS_AT_ONCE, 1)
    walls = _walls(x, len(x) // (len(rounds) * slab_points))
    slabs = cut_sparingly(Runs.of(rings), walls, len(rings.xy) // 2 + len(x) // 4, threads)
    for start, stop in rounds:
        dealer = Dealer(x[start:stop], y[start:stop], slabs.walls, codes[start:stop])
        lists = _scan(slabs, dealer, _rough_box(rings.xy), threads, tests / len(rounds))
        blocks += [Block(start + first, start + last, lists) for first, last in chunks(stop - start, 2**20, threads)]
    return Answers(codes, blocks, threads)


def _walls(x: Floats, slabs: int) -> Floats:
    sample = x[:: len(x) // (SAMPLES_PER_SLAB * slabs) + 1] if slabs > 1 else x[:0]
    return propose_walls(sample[np.isfinite(sample)], len(sample) / max(slabs, 1))


def _rough_box(xy: Floats) -> View:
    """Well around the layer, and far from such points as stand for a missing place. Only speed depends on it."""
    sample = xy[:: len(xy) // BOX_SAMPLE + 1]
    low, high = sample.min(axis=0, initial=np.inf), sample.max(axis=0, initial=-np.inf)
    with np.errstate(all="ignore"):
        return view(np.concatenate([low - (high - low) / 2, high + (high - low) / 2]))


def _scan(slabs: Slabs, dealer: Dealer, box: View, threads: int, tests: float) -> Ints:
    """Fill in the dealer's codes, and return their lists."""
    for_each(dealer.deal, range(dealer.hands), threads)
    counts, stop = dealer.counts(), stop_flag()
    filled = np.flatnonzero(counts).tolist()
    allowance, room = Allowance(tests, len(filled)), int(counts.max())
    lists, idle = list[Ints]([np.empty(0, np.int32)] * len(slabs)), list[tuple[Caster, Repeats, View, View]]()

    def scan(slab: int) -> None:
        try:
            caster, repeats, xy, codes = idle.pop()
        except IndexError:
            caster, xy, codes = Caster(room, stop), doubles(2 * room), ints(room)
            repeats = Repeats(xy)
        rows = slice(slabs.first_run[slab], slabs.first_run[slab + 1])
        caster.take_runs(*map(view, (slabs.xy, slabs.run_start[rows], slabs.run_size[rows], slabs.origins[rows])))
        dealer.collect(slab, xy)
        if not caster.cast(xy[: 2 * repeats.drop(int(counts[slab]))], box, allowance.for_next()):
            raise TooCostly
        allowance.spend(caster.tests)
        lists[slab] = caster.write(codes)
        repeats.restore(codes)
        dealer.give_back(slab, codes)
        idle.append((caster, repeats, xy, codes))

    for_each(scan, filled, threads, stop)
    first_word = offsets(np.array([len(own) for own in lists], np.int64))
    if first_word[-1] > MAX_LIST_ENTRIES:
        raise TooCostly
    for_each(lambda hand: dealer.restore(hand, view(first_word.astype(np.int32))), range(dealer.hands), threads)
    return np.concatenate(lists)
