"""Images: gathering them into the document, so that what is written stands alone."""

from __future__ import annotations

import struct
import zlib

from kinograph import InputFile
from kinograph_formats._gltf.document import Document, Json
from kinograph_formats._gltf.uris import Unreachable, fetch, is_data, shown

_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp", b"\xabKTX": "image/ktx2"}


def media_type(data: bytes) -> str | None:
    return next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)


def is_plain(data: bytes) -> bool:
    """Whether glTF takes this image with no extension."""
    return media_type(data) in ("image/png", "image/jpeg")


def image_bytes(document: Document, image: Json) -> bytes:
    if "uri" in image:
        return fetch(image["uri"], None)
    return document.views[document.index("bufferViews", image["bufferView"])]


def embed(document: Document, image: Json, data: bytes) -> None:
    image.pop("uri", None)
    image.update(bufferView=document.add_view(data), mimeType=media_type(data) or image.get("mimeType", "image/png"))


def gather_images(document: Document, file: InputFile) -> list[str]:
    """Embed each image that lies in a file. One that cannot be had becomes a blank pixel, and a remark."""
    remarks = []
    for index, image in enumerate(document.all("images")):
        with document.reading(f"images[{index}]"):
            if (uri := image.get("uri")) is None:
                continue
            try:
                if not (data := fetch(uri, file)):
                    raise Unreachable("is empty")
            except Unreachable as fault:
                remarks.append(f"An image, {shown(uri)}, {fault}. A blank one takes its place.")
                image.setdefault("name", shown(uri).strip('"'))
                embed(document, image, _pixel((128, 128, 255) if _holds_normals(document, index) else (255, 255, 255)))
                continue
            if not is_data(uri):
                embed(document, image, data)
    return remarks


def _holds_normals(document: Document, image: int) -> bool:
    maps = [material["normalTexture"] for material in document.all("materials") if "normalTexture" in material]
    return any(document.item("textures", each["index"]).get("source") == image for each in maps)


def _pixel(colour: tuple[int, int, int]) -> bytes:
    """A PNG file."""
    header, row = struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0), zlib.compress(bytes([0, *colour]), 0)
    chunks = b"IHDR" + header, b"IDAT" + row, b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
