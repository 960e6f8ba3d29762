"""Every example in the manual. Commands outside the tutorials are dry runs, unless `make manual` is running."""

import os
import re
import shlex
import sys
import tomllib
import types

import pytest

from support.commands import in_process
from support.manual import PAGES, ROOT, blocks_of, furnish, messages, needs_real_files

IN_FULL = bool(os.environ.get("KINOGRAPH_WHOLE_MANUAL"))
# A use for each file that its page shows without a command.
USES = {
    "bodies.toml": "run bodies.toml clips=walk.bvh",
    "hopper.toml": "inspect hopper.toml",
    "jump.toml": "run jump.toml",
    "low.toml": "run low.toml",
    "marks.toml": "run loosen clips=punch.bvh targets=marks.toml",
    "weigh.toml": "run weigh.toml",
}
# These wait for a person, a browser or a cluster.
ATTENDED = re.compile(r"^kinograph studio|# a prompt|--scheduler|< edits\.txt")


def pages_with(language):
    return [page for page in PAGES if any(block.language == language for block in blocks_of(page))]


@pytest.fixture
def blocks(page, request, tmp_path, tmp_path_factory, monkeypatch):
    """A page's blocks, in a folder with the files that they show and those that they name."""
    found = blocks_of(page)
    if page.stem != "tutorials":
        real = any(needs_real_files(block.text) for block in found)
        furnish(tmp_path, request.getfixturevalue("data") if real else None)
    for block in blocks_of(ROOT / "docs" / "expressions.md") + found:
        if block.title:
            (tmp_path / block.title).write_text(block.text, "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KINOGRAPH_CACHE", str(tmp_path_factory.getbasetemp() / "manual"))
    return found


@pytest.mark.parametrize("page", sorted({*pages_with("sh"), *pages_with("toml")}), ids=lambda page: page.stem)
def test_commands(page, blocks):
    lines = [line for block in blocks if block.language == "sh" for line in block.text.splitlines()]
    lines += [f"kinograph {USES[block.title]}" for block in blocks if block.title in USES]
    for block in blocks:
        if block.language == "toml":
            assert tomllib.loads(block.text)
    for line in lines:
        if not line.startswith("kinograph ") or ATTENDED.search(line):
            continue
        words = shlex.split(line.partition(" #")[0])[1:]
        if not IN_FULL and page.stem != "tutorials":
            if words[0] == "eval" or any("=out/" in word for word in words):
                continue
            words += ["--dry-run"] * (words[0] == "run")
        done = in_process(*words)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", pages_with("python"), ids=lambda page: page.stem)
def test_python(page, blocks, monkeypatch):
    # Those with a gap to fill, or a made-up key, can only be compiled.
    sketches = re.compile(r"improve\(\)|KEY\.zarr|: \.\.\.$", re.MULTILINE)
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    vars(module).update(messages(page))
    for block in blocks:
        if block.title.endswith(".py"):  # What is shown in one example, another may import.
            monkeypatch.setitem(sys.modules, block.title.removesuffix(".py"), module)
    for number, block in enumerate(block for block in blocks if block.language == "python"):
        code = compile(block.text, f"{page.name}, example {number + 1}", "exec")
        if sketches.search(block.text):
            continue
        exec(code, vars(module))
    for name, test in vars(module).items():
        if name.startswith("test_"):
            test()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = re.sub(r"^```.*?^```$|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.MULTILINE | re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], path
