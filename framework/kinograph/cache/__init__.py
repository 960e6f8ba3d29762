"""Content keys, and the zarr store that holds a node's results under its key."""

from kinograph.cache._code import CodeIndex, CodeKey
from kinograph.cache._codec import Packed, UnstorableError, pack, type_name, unpack
from kinograph.cache._digests import Signature, digest_bytes, digest_json, signature
from kinograph.cache._entry import DamagedEntryError, Entry, StoredBytes
from kinograph.cache._keys import FORMAT, Recipe
from kinograph.cache._libraries import environment_digest
from kinograph.cache._memo import Memo, digest_file
from kinograph.cache._sources import Sources
from kinograph.cache._store import Store, default_folder

__all__ = [
    "FORMAT",
    "CodeIndex",
    "CodeKey",
    "DamagedEntryError",
    "Entry",
    "Memo",
    "Packed",
    "Recipe",
    "Signature",
    "Sources",
    "Store",
    "StoredBytes",
    "UnstorableError",
    "default_folder",
    "digest_bytes",
    "digest_file",
    "digest_json",
    "environment_digest",
    "pack",
    "signature",
    "type_name",
    "unpack",
]
