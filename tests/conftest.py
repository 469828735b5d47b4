import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The same examples in every run, however slow or busy the machine is.
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session")
def shared() -> Path:
    """The folder that holds ``data/`` (real layers) and ``suites/`` (other projects' cases)."""
    folder = os.environ.get("TRAPGIS_TEST_DATA")
    if not folder:
        pytest.skip("TRAPGIS_TEST_DATA is not set")
    if not (Path(folder) / "data").is_dir():
        pytest.fail(f"TRAPGIS_TEST_DATA is {folder}, which has no data folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sample_data() -> Path:
    return Path(__file__).resolve().parent.parent / "sample_data"


@pytest.fixture
def in_temporary_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
