import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    folder = Path(os.environ.get("KINOGRAPH_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "bvh").is_dir():
        reason = "the real test files are absent: set KINOGRAPH_TEST_DATA to their folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder
