"""Settings that the built-in systems share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

Damping = Annotated[float, Field(gt=0, le=10)]
