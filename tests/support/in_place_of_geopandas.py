"""A pytest plugin for geopandas's own tests: our `sjoin` in place of theirs, and the data that their wheel lacks."""

import os
from pathlib import Path

import geopandas
import geopandas.tests.util
import geopandas.tools

import trapgis

geopandas.sjoin = geopandas.tools.sjoin = trapgis.sjoin

folder = Path(os.environ["GEOPANDAS_SAMPLES"])
geopandas.tests.util._NATURALEARTH_LOWRES = str(folder / "countries.gpkg")
geopandas.tests.util._NATURALEARTH_CITIES = str(folder / "cities.gpkg")
geopandas.tests.util._NYBB = f"zip://{folder / 'nybb.zip'}"


def pytest_collection_finish(session):
    assert all(item.module.sjoin.__module__.startswith("trapgis.") for item in session.items)
