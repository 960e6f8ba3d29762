"""Install Kinograph into a new environment outside the checkout, and run every built-in pipeline in an empty folder."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2].absolute()
NEEDS_AN_EXTRA = {"usd": ["run", "convert", "to=usd"], "ipopt": ["run", "luxo", "solver=ipopt"], "studio": ["studio"]}


def install(python, folder, from_git, extras):
    subprocess.run([python, "-m", "venv", folder / "venv"], check=True)
    programs = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    source = "git+" + ROOT.as_uri().replace("file:///", "file://localhost/")  # Older pips refuse a URL with no host.
    if not from_git:
        subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
        source = next(folder.glob("*.whl")).as_uri()
    wanted = f"kinograph{'[all]' * extras} @ {source}"
    subprocess.run([programs / "python", "-m", "pip", "install", "--quiet", wanted], check=True)
    return programs / "kinograph"


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def check(folder, options):
    """Yields each check's name, and what went wrong or else nothing."""
    program = install(options.python, folder, options.git, options.extras)
    installed = contents(folder / "venv")

    def run(*words):
        place = Path(tempfile.mkdtemp(prefix="empty [é] ", dir=folder))
        environment = os.environ | {"KINOGRAPH_CACHE": str(folder / "cache")}
        return subprocess.run([program, *words], cwd=place, env=environment, capture_output=True, text=True), place

    for name in sorted(path.stem for path in (ROOT / "pipelines").glob("*.toml")):
        done, place = run("run", name)
        yield (
            name,
            "" if done.returncode == 0 and (place / "out" / "index.html").is_file() else done.stderr or "no index",
        )
    for extra, words in () if options.extras else NEEDS_AN_EXTRA.items():
        said = (done := run(*words)[0]).stderr + done.stdout
        yield f"without {extra}", "" if done.returncode and f"[{extra}]" in said and "Traceback" not in said else said
    changed = contents(folder / "venv").items() - installed.items()
    yield "nothing is written into the installation", "\n".join(str(path) for path, _ in changed)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--git", action="store_true", help="from the last commit, not from a wheel")
    parser.add_argument("--extras", action="store_true")
    os.environ.pop("PYTHONPATH", None)
    failures, last = 0, time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        for name, fault in check(Path(folder), parser.parse_args()):
            print(f"{name:<44}{time.monotonic() - last:5.0f} s  {'FAILED' if fault else 'ok'}", flush=True)
            print(fault, end="", file=sys.stderr)
            failures, last = failures + bool(fault), time.monotonic()
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
