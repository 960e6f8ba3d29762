"""The ``kinograph`` command: parse, call the library, print."""

import atexit
import gc
import io
import sys

from kinograph.cli._console import say
from kinograph.cli._parser import parse
from kinograph.errors import KinographError, PipelineError


def main() -> None:
    """Exit with 0 if done, 1 if some clip or node failed or is unmet, and 2 for wrong usage or a wrong pipeline."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A clip's name may not fit the console's code page.
            stream.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # Python's last collections of garbage take half a second once Numba is loaded.
    command, options = parse(sys.argv[1:])
    try:
        sys.exit(command(**options))
    except KinographError as error:
        say(str(error), error=True)
        sys.exit(2 if isinstance(error, PipelineError) else 1)
    except KeyboardInterrupt:
        say("Interrupted. What has finished is cached, and the next run goes on from there.", error=True)
        sys.exit(130)
