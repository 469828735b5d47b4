"""Seeded fuzzing. Run it with ``python -m fuzz``.

A target is a module of this package with a function ``trial(rng: numpy.random.Generator) -> None``. It makes one
input from `rng` alone, feeds it to trapgis, and raises on a wrong answer or on an error that is not a clear refusal.
"""
