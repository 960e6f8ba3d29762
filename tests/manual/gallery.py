"""Write docs/gallery.md and its pictures, from our own characters. `make gallery` runs this."""

import tempfile
from pathlib import Path

from PIL import Image

import kinograph

DOCS = Path(__file__).parents[2] / "docs"
WIDTH = 1000
# Each pipeline, its page, and what its picture shows.
SHOWN = {
    "Mending": [
        ("repair", "repair", "A floaty keyframed jump, and the same jump under real gravity."),
    ],
    "Making motion from phases": [
        ("dismount", "synthesis", "A back flip off a bar: the rigid first guess above, and the result below."),
        ("monkey-bars", "synthesis", "Swinging from hand to hand."),
        ("leap", "synthesis", "A run of leaps."),
        ("luxo", "synthesis", "A lamp that crouches before it jumps."),
    ],
    "Secondary motion": [
        ("punch", "targets", "A loose punch that still lands on its mark."),
        ("hat", "soft-things", "A walker ducks, so that a floppy hat clears a door."),
        ("jiggle", "jiggle", "Flesh on a skinned character."),
    ],
    "Soft creatures": [
        ("worm-jump", "flesh", "A worm that jumps only because it pushes on the floor."),
        ("fish-turnover", "flesh", "A fish turns itself over."),
        ("finger-push", "flesh", "A finger pushes a block, and draws it back by friction."),
    ],
}


def draw(pipeline, suffix):
    with tempfile.TemporaryDirectory() as folder:
        if not kinograph.run(pipeline, out=folder).ok:
            raise SystemExit(f"{pipeline} failed")
        (path,) = (path for path in Path(folder).glob("*.png") if "".join(path.suffixes) == suffix)
        with Image.open(path) as opened:
            picture = opened.convert("RGB")
    picture.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
    picture.save(DOCS / "images" / f"{pipeline}.jpg", quality=82, optimize=True)


def main():
    lines = ["# Gallery", "", "Each picture is written by the command above it. `make gallery` makes this page."]
    for heading, entries in SHOWN.items():
        lines += ["", f"## {heading}"]
        for pipeline, page, caption in entries:
            # A creature's first picture is of its cage.
            draw(pipeline, ".filmstrip.png" if page == "flesh" else ".png")
            lines += ["", f"`kinograph run {pipeline}`: {caption[0].lower()}{caption[1:]} [More]({page}.md)"]
            lines += ["", f"![{caption}](images/{pipeline}.jpg)"]
    (DOCS / "gallery.md").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    main()
