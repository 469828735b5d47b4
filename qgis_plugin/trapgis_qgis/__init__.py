"""The trapgis Processing provider for QGIS."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None under ``qgis_process``."""
    from .bundle import import_trapgis

    import_trapgis()  # before any module that imports it
    from .provider import Plugin

    return Plugin()
