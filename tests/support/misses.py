"""Cases that are known to miss their target. They run all the same, and fail the suite once they pass."""

import pytest


def cases(every, misses):
    """Parameters for each tuple of `every`. `misses` gives the reason for each that is expected to fail."""
    assert set(misses) <= set(every), "a miss names no case"
    marks = {case: pytest.mark.xfail(reason=why, strict=True, raises=AssertionError) for case, why in misses.items()}
    return [pytest.param(*case, marks=marks.get(case, ())) for case in every]
