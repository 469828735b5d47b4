import warnings
from concurrent.futures import ThreadPoolExecutor

import trapgis


def test_reading_layers_on_several_threads_leaves_warnings_as_they_were(sample_data):
    def read(_):
        return len(trapgis.Locator.from_file(sample_data / "countries.gpkg"))

    read(0)  # a library may add filters when it is imported
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(read, range(12))) == [177] * 12
        warnings.warn("still heard", stacklevel=1)
    assert "still heard" in [str(warning.message) for warning in caught]
