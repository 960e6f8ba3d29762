import compileall
import gc
import os
import signal
import sys
from pathlib import Path

import pytest

from support.data import FOLDER, PRESENT

_WRITES_NO_BYTECODE = sys.dont_write_bytecode


def pytest_configure(config):
    # Where Python is told to write no bytecode, each of the hundreds of child processes would compile the source.
    for root in () if hasattr(config, "workerinput") else ("framework", "plugins"):
        compileall.compile_dir(Path(__file__).parents[1] / root, quiet=2)
    # And every worker would rewrite the assertions of Hypothesis and of each test module, on every run.
    sys.dont_write_bytecode = False
    _seed_hypothesis()
    # The workers inherit this. Threads only slow small matrices down, when every core has a worker.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A shell starts background jobs with Ctrl-C ignored. The commands that tests interrupt would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def _seed_hypothesis():
    from hypothesis import HealthCheck, settings

    settings.register_profile(
        "seeded",
        derandomize=True,
        deadline=None,
        max_examples=30,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    settings.load_profile("seeded")


def pytest_collection_finish():
    sys.dont_write_bytecode = _WRITES_NO_BYTECODE
    # What the tests import lives to the end. Each full collection of garbage would walk all of it.
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not PRESENT:
        reason = "the real test files are absent: set KINOGRAPH_TEST_DATA to their folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return FOLDER
