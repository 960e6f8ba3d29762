import pytest

from support import puppet
from support.clips import audited, repaired


@pytest.fixture(scope="session")
def floaty():
    return audited(puppet.hop(60.0, gravity=0.5, flight=0.8))


@pytest.fixture(scope="session")
def fixed(floaty):
    return audited(repaired(floaty.motion))
