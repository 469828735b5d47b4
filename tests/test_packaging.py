"""Installs outside the checkout, from what is committed."""

import os
import tarfile
import zipfile

import pytest

from tests.support.processes import ROOT, output, python

pytestmark = pytest.mark.packaging

KERNELS = {path.relative_to(ROOT).with_suffix("").as_posix() for path in ROOT.glob("trapgis/**/*.pxd")}


@pytest.fixture(scope="module")
def dist(tmp_path_factory):
    """A folder with the sdist, and the wheel built from it."""
    clone = tmp_path_factory.mktemp("clone")
    output("git", "clone", ROOT, clone)
    python("-m", "build", cwd=clone)
    return clone / "dist"


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    """Installs a requirement in place of the last one, and returns a function that runs a program of that install."""
    home = tmp_path_factory.mktemp("home")
    python("-m", "venv", home / "venv")
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(program, *arguments, **variables):
        return output(home / "venv" / "bin" / program, *arguments, cwd=home, env=clean | variables)

    def install(requirement, **variables):
        run("pip", "uninstall", "--yes", "trapgis")
        run("pip", "install", "--no-compile", requirement, **variables)
        return run

    return install


def is_compiled(run):
    return run("python", "-W", "ignore", "-c", "import trapgis; print(trapgis.compiled)").strip() == "True"


def geocode(run, sample_data):
    printed = run("trapgis", "geocode", sample_data / "cities.csv", sample_data / "countries.gpkg")
    assert "Switzerland" in next(line for line in printed.splitlines() if "Bern" in line)
    return printed


def test_the_sdist_holds_the_kernels_sources_and_no_build_products(dist):
    (sdist,) = dist.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {kernel + suffix for kernel in KERNELS for suffix in (".py", ".pxd")} | {"LICENSE"} <= names
    assert not [name for name in names if name.endswith((".c", ".so", ".pyc"))]


def test_the_wheel_is_abi3_typed_and_holds_only_the_package(dist):
    (wheel,) = dist.glob("*-cp311-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    assert {f"{kernel}.abi3.so" for kernel in KERNELS} | {"trapgis/py.typed"} <= names
    assert all(name.startswith("trapgis") for name in names)


def test_the_wheel_geocodes_compiled_and_tells_its_version(dist, install, sample_data):
    (wheel,) = dist.glob("*.whl")
    run = install(wheel)
    assert is_compiled(run)
    assert "uncompiled" not in geocode(run, sample_data)
    assert wheel.name.split("-")[1] in run("trapgis", "--version")


def test_an_install_from_a_git_url_geocodes_compiled(install, sample_data):
    run = install(f"git+{ROOT.as_uri()}")
    assert is_compiled(run)
    assert "uncompiled" not in geocode(run, sample_data)


def test_without_a_compiler_the_install_works_and_says_that_it_is_uncompiled(dist, install, sample_data, tmp_path):
    (sdist,) = dist.glob("*.tar.gz")
    run = install(sdist, CC=str(tmp_path / "no-compiler"))
    assert not is_compiled(run)
    assert "uncompiled" in geocode(run, sample_data)
