import shutil

from tests.support.processes import ROOT, python

PROGRAM = """
import sys, pytest
sys.path.insert(0, sys.argv[1])
import trapgis
assert not trapgis.compiled
sys.exit(pytest.main(["-q", "-p", "no:cacheprovider", *sys.argv[2:]]))
"""


def test_the_kernels_give_the_same_answers_as_plain_python_with_no_cython(tmp_path):
    shutil.copytree(ROOT / "trapgis", tmp_path / "trapgis", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    (tmp_path / "cython.py").write_text("raise ImportError")
    tests = "tests/index/test_cases.py", "tests/index/test_random_layers.py", "tests/adapters/test_shapes.py"
    printed = python("-c", PROGRAM, tmp_path, *tests, "-k", "not real_layers")
    assert "trapgis is running uncompiled" in printed
    assert " passed" in printed and "skipped" not in printed
