"""The ``kinograph`` command without the start of a process, which takes longer than most commands do."""

import contextlib
import io
import logging
import subprocess
import sys
from unittest import mock

import pytest

from kinograph.cli import main


def in_process(*words):
    """What `subprocess.run` would return. What would print a traceback is raised."""
    argv, out, errors = ["kinograph", *map(str, words)], io.StringIO(), io.StringIO()
    logger = logging.getLogger("kinograph")
    with contextlib.ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        stack.enter_context(mock.patch.object(sys, "argv", argv))
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors), pytest.raises(SystemExit) as ended:
            main()
    return subprocess.CompletedProcess(argv, ended.value.code or 0, out.getvalue(), errors.getvalue())
