"""The interactive page of `kinograph studio`. It has no nodes, and no physics of its own."""

from __future__ import annotations

import importlib.util
from collections.abc import Callable
from pathlib import Path

from kinograph import PipelineError, hookimpl
from kinograph.errors import install_extra


@hookimpl
def kinograph_studio(
    say: Callable[[str], None], words: list[str], out: Path, cache: Path | None, host: str, port: int
) -> bool:
    if importlib.util.find_spec("viser") is None:
        raise PipelineError(f"the studio needs viser. {install_extra('studio')}")
    from kinograph_studio._opening import open_document
    from kinograph_studio._studio import Studio

    studio = Studio(open_document(words, cache), out, cache, host, port)
    try:
        say(f"The studio is at {studio.address} (Ctrl-C stops it).")
        studio.serve()
    except KeyboardInterrupt:
        say("The studio has stopped.")
    finally:
        studio.close()
    return True
