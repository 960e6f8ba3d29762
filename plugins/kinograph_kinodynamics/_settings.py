"""Kinds of setting that several nodes share."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

Positive = Annotated[float, Field(gt=0)]
Damping = Annotated[float, Field(gt=0, le=10)]
