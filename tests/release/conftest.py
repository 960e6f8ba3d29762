import shutil

import pytest

from kinograph import run
from release.records import FIXTURES


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, with the files that the release wrote."""
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="package")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def ran(cache):
    def checked(pipeline, **arguments):
        result = run(pipeline, **{"cache": cache, "jobs": 0, "pictures": False, **arguments})
        assert result.ok, [part.traceback or part.error or part.unmet for part in result.parts]
        return result

    return checked
