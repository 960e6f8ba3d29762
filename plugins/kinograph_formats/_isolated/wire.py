"""Messages between two processes: JSON that may hold arrays of numbers, as a length and an NPZ with no pickle."""

from __future__ import annotations

import io
import json
from typing import IO, Any

import numpy as np

_ARRAY = "@array"


def send(pipe: IO[bytes], message: Any) -> None:
    arrays: list[Any] = []

    def set_aside(array: Any) -> dict[str, int]:
        arrays.append(array)
        return {_ARRAY: len(arrays) - 1}

    text, packed = json.dumps(message, default=set_aside), io.BytesIO()
    np.savez(packed, *arrays, text=np.frombuffer(text.encode(), np.uint8))
    pipe.write(packed.tell().to_bytes(8, "little"))
    pipe.write(packed.getbuffer())
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """Raises EOFError if the other end has gone."""
    size = int.from_bytes(pipe.read(8), "little")
    if not size or len(packed := pipe.read(size)) < size:
        raise EOFError
    with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
        return json.loads(
            arrays["text"].tobytes(),
            object_hook=lambda found: arrays[f"arr_{found[_ARRAY]}"] if _ARRAY in found else found,
        )
