import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from support.data import FOLDER, PRESENT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    # The workers inherit this. Threads only slow small matrices down, when every core has a worker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A shell starts background jobs with Ctrl-C ignored. The commands that tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not PRESENT:
        reason = "the real test files are absent: set KINOGRAPH_TEST_DATA to their folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return FOLDER
