"""What plugins need of the operating system: files that are written whole, and Python in a child process."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from kinograph._atomic import write_atomically

__all__ = ["start_python", "write_atomically"]


def start_python(arguments: Sequence[str], environment: Mapping[str, str], **options: Any) -> subprocess.Popen[bytes]:
    """This interpreter with pipes for its input and output. It imports what this process would, from any folder.

    `environment` is added to ours, and `options` are `subprocess.Popen`'s.
    """
    folders = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)  # noqa: PTH100
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": folders, **environment},
        **options,
    )
