"""Exact point-in-polygon joins with a verified worst case."""

from trapgis.errors import FileError, InputError, InputTypeError, TrapgisError, TrapgisWarning
from trapgis.version import __version__

__all__ = ["FileError", "InputError", "InputTypeError", "TrapgisError", "TrapgisWarning", "__version__"]
