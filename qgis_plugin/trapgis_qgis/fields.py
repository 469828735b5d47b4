"""Fields and values, alike on every version of QGIS."""

from collections.abc import Iterable
from typing import Any

from qgis.core import Qgis, QgsField, QgsFields
from qgis.PyQt.QtCore import QMetaType, QVariant

from trapgis.adapters.names import unique_names

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QMetaType.Type
    TEXT, TEMPORAL = _TYPES.QString, (_TYPES.QDate, _TYPES.QTime, _TYPES.QDateTime)
else:
    _TYPES = QVariant.Type
    TEXT, TEMPORAL = _TYPES.String, (_TYPES.Date, _TYPES.Time, _TYPES.DateTime)
BOOLEAN, INTEGER, LONG, DOUBLE = _TYPES.Bool, _TYPES.Int, _TYPES.LongLong, _TYPES.Double


def is_null(value: Any) -> bool:
    return value is None or (isinstance(value, QVariant) and bool(value.isNull()))


def renamed(field: QgsField, name: str) -> QgsField:
    copy = QgsField(field)
    copy.setName(name)
    return copy


def combined(own: Iterable[QgsField], added: Iterable[QgsField] = ()) -> QgsFields:
    """`own`, then `added`, where a name that is taken in any letter case gets ``_2``, ``_3``, ...

    `QgsProcessingUtils.combineFields` names them alike, but can give two names that differ only in case, which
    a GeoPackage refuses.
    """
    fields = QgsFields()
    for field in own:
        fields.append(field)
    added = list(added)
    for field, name in zip(added, unique_names((field.name() for field in added), fields.names()), strict=True):
        fields.append(renamed(field, name))
    return fields
