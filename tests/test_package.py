import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import shapely

import trapgis

PACKAGE = Path(trapgis.__file__).parent
NUMPY_ALONE = """
import sys

class Bare:
    def find_spec(name, path=None, target=None):
        if name.partition(".")[0] not in {"numpy", "trapgis", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(name)

import numpy
sys.meta_path.insert(0, Bare)
"""


def run(code, folder=PACKAGE.parent):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("name", trapgis.__all__)
def test_every_public_name_is_there(name):
    assert name in dir(trapgis) and getattr(trapgis, name) is not None


def test_other_names_are_not():
    assert not hasattr(trapgis, "Locater")


def test_dask_is_an_attribute_without_an_import_of_its_own():
    pytest.importorskip("dask_geopandas")
    assert run("import trapgis; print(callable(trapgis.dask.sjoin))").stdout == "True\n"


def test_importing_loads_no_other_package():
    code = """
import sys, numpy
before = set(sys.modules)
import trapgis
trapgis.Locator
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert {name for name in run(code).stdout.split() if "cython" not in name.lower()} - {"numpy"} == {"trapgis"}


@pytest.mark.parametrize("built", [True, False])
def test_numpy_alone_suffices_and_an_unbuilt_copy_warns_once_with_the_cure(tmp_path, built):
    unwanted = ["__pycache__"] if built else ["__pycache__", "*.so", "*.pyd"]
    shutil.copytree(PACKAGE, tmp_path / "trapgis", ignore=shutil.ignore_patterns(*unwanted))
    code = f"""
import trapgis
trapgis.Locator.from_wkb([None, {shapely.box(0, 0, 2, 2).wkb!r}]).save("square.trapgis")
locator = trapgis.Locator.load("square.trapgis")
print(trapgis.compiled, locator.query([1, 3, 2], [1, 1, 1]).tolist(), locator.count(1, 1).tolist())
"""
    done = run(NUMPY_ALONE + code, tmp_path)
    compiled = built and trapgis.compiled
    assert done.stdout == f"{compiled} [[0, 2], [1, 1]] [0, 1]\n"
    assert done.stderr.count("running uncompiled") == done.stderr.count("pip install") == (not compiled)
