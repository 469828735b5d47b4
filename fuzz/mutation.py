"""Damage to a well-formed input, of the kinds that find faults in parsers."""

import numpy as np

EDGE_COUNTS = [0, 1, 2, 0x7F, 0xFF, 0xFFFF, 2**28, 2**31 - 1, 2**31, 2**32 - 1]


def mutate(rng: np.random.Generator, data: bytes) -> bytes:
    """`data` after a few random edits. Now and then they leave it as it was."""
    edited = bytearray(data)
    for _ in range(rng.geometric(0.5)):
        start = int(rng.integers(len(edited) + 1))
        stop = start + int(rng.geometric(0.2))
        match rng.choice(["flip", "overwrite", "count", "insert", "delete", "repeat", "cut"]):
            case "flip" if start < len(edited):
                edited[start] ^= 1 << int(rng.integers(8))
            case "overwrite":
                edited[start:stop] = rng.bytes(len(edited[start:stop]))
            case "count":
                edited[start : start + 4] = int(rng.choice(EDGE_COUNTS)).to_bytes(4, "little")
            case "insert":
                edited[start:start] = rng.bytes(stop - start)
            case "delete":
                del edited[start:stop]
            case "repeat":
                edited[start:start] = edited[start:stop]
            case "cut":
                del edited[start:]
    return bytes(edited)
