"""The key of one run of a node."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from kinograph.cache._digests import digest_json

FORMAT = 1
"""The version of the keys and of the layout of entries. Each version has its own folder in the cache."""


@dataclass(frozen=True)
class Recipe:
    """All that a result depends on. It is stored with the result, as its provenance."""

    node: str
    """The node's type, and not its name in a pipeline, so that pipelines share results."""
    code: str
    libraries: dict[str, str]
    settings: dict[str, str]
    """The ``repr`` of each validated setting, defaults included."""
    files: dict[str, str]
    """For each setting that names a file: the digest of its content, then its lower-case suffix. Side files follow."""
    inputs: dict[str, str | None]
    """The digest of the message on each port. Keying on content stops a rerun where a result comes out unchanged."""

    @property
    def parts(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def key(self) -> str:
        return digest_json([FORMAT, *self.parts.values()])
