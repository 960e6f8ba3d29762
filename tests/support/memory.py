"""A cap on this process's memory, where the system has one."""

from contextlib import contextmanager
from pathlib import Path

_SIZES = Path("/proc/self/statm")
CAN_CAP = _SIZES.exists()


@contextmanager
def capped(spare):
    """Within this, taking more than `spare` further bytes raises MemoryError."""
    if not CAN_CAP:
        yield
        return
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    size = int(_SIZES.read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + spare, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
