"""The child's side."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import signal
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from kinograph import InputError
from kinograph_formats._isolated.wire import receive, send


def serve(answer: Callable[..., Any], is_spent: Callable[[], bool] = bool) -> NoReturn:
    """Answer until the parent hangs up.

    Args:
        answer: Takes the path, a function to call now and then as a sign of life, and the question's keywords.
        is_spent: Whether this process should be replaced.
    """
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints stays out of the replies.
    with contextlib.suppress(EOFError, OSError):
        while True:
            request = receive(sys.stdin.buffer)
            # This timer's thread needs no interpreter lock, so it ends a library's loop, even if the parent has gone.
            alive = partial(faulthandler.dump_traceback_later, request["patience"], exit=True)
            alive()
            try:
                reply = {"result": answer(Path(request["path"]), alive, **request["question"])}
            except InputError as fault:
                reply = {"fault": fault.cause, "line": fault.line}
            except Exception as fault:
                reply = {"surprise": repr(fault)}
            faulthandler.cancel_dump_traceback_later()
            send(replies, reply | {"is_spent": "surprise" in reply or is_spent()})
    os._exit(0)
