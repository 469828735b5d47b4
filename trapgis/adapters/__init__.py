"""From what users hold (geometries, frames, files, CRSs) to rings and coordinate arrays."""
