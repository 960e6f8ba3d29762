import os

import pytest
from hypothesis import settings

from support.data import FOLDER, PRESENT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not PRESENT:
        reason = "the real test files are absent: set KINOGRAPH_TEST_DATA to their folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return FOLDER
