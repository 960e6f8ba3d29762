"""Small things that the built-in systems share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from kinograph.model import Floats, Vector

Damping = Annotated[float, Field(gt=0, le=10)]


def as_vector(values: Floats) -> Vector:
    x, y, z = values.tolist()
    return x, y, z
