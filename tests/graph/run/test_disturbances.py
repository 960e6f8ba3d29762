"""Whatever happens to a run, the next one ends with the outputs of an undisturbed run."""

import contextlib
import os
import random
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from graph.cluster import cluster
from kinograph.graph._run import dask as _dask

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")

SLOW = """
@dataclass(frozen=True)
class Blob:
    data: bytes

@node
def grind(numbers: Numbers) -> Blob:
    import time
    with open(os.environ.get("GRIND_LOG", os.devnull), "a") as log:
        log.write(f"{numbers.values} {os.getppid()}\\n")
    time.sleep(float(os.environ.get("GRIND_SECONDS", 0.02)))
    while os.path.exists("hold") or os.path.exists(f"hold-{numbers.values[0]:g}"):
        time.sleep(0.01)
    return Blob(repr(numbers.values).encode() * 20_000)

@node
def dump(blob: Blob) -> Output:
    return Output({"{stem}.blob": blob.data})

@node
def pool(blob: Mapping[str, Blob]) -> Output:
    return Output({"pool": repr({name: len(one.data) for name, one in blob.items()}).encode()})
"""
RUN = [sys.executable, "-m", "kinograph", "run", "p.toml"]
PATIENCE = 300  # Seconds. Only a hang should reach this, however busy the machine is.


def everything(folder):
    """Every file and folder, hidden ones too, but for run.json, which holds times."""
    paths = [path for path in Path(folder).rglob("*") if path.name != "run.json"]
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}


@pytest.fixture
def undisturbed(shop):
    shop.hide_built_in_plugins()
    shop.plugin(SLOW)
    shop.pipeline("".join(f'[nodes.{name}]\ntype = "toy.{name}"\n' for name in ("grind", "dump", "pool")))
    shop.library(24)
    assert shop.run(out="calm", cache="calm-cache").ok
    return everything("calm")


def start(*words, **options):
    return subprocess.Popen([*RUN, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


@contextlib.contextmanager
def holding(name):
    """Keep grind from ending while this file exists. A sleep could run out before a starved test acts."""
    Path(name).touch()
    try:
        yield
    finally:
        Path(name).unlink()


def finish(process):
    _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, said
    return said


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_fifty_kills(shop, undisturbed, monkeypatch):
    monkeypatch.setenv("GRIND_LOG", "log")
    monkeypatch.setenv("GRIND_SECONDS", "0.002")
    chance, kills = random.Random(0), 0
    while kills < 50:
        # Losing some entries and outputs keeps every run computing, publishing and writing.
        for path in sorted(Path("cache").rglob("*.zarr")) + sorted(Path("out").glob("*.blob")):
            if chance.random() < 0.5:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        Path("log").unlink(missing_ok=True)
        with start("--jobs", "2") as run:
            wait_until(lambda: Path("log").exists() or run.poll() is not None)
            time.sleep(chance.uniform(0, 0.08))
            family = []
            with contextlib.suppress(psutil.Error):
                family = [parent := psutil.Process(run.pid), *parent.children()]
                for victim in chance.choice([family, family[:1], family[1:2]]):
                    victim.kill()
            run.communicate()
        kills += run.returncode != 0
        wait_until(lambda: all(map(is_gone, family)))  # noqa: B023
        for output in Path("out").glob("*.blob"):
            assert output.read_bytes() == undisturbed[output.name]
    finish(start("--jobs", "2"))
    assert everything("out") == undisturbed
    assert shop.command("cache", "verify").returncode == 0


@pytest.mark.parametrize("second_out", ["out", "other"])
def test_two_runs_share_a_cache_and_each_entry_has_one_writer(shop, undisturbed, monkeypatch, second_out):
    monkeypatch.setenv("GRIND_LOG", "log")
    monkeypatch.setenv("GRIND_SECONDS", "0.08")
    for run in [start("--jobs", "2"), start("--jobs", "2", "--out", second_out)]:
        assert finish(run) == ""
    assert everything("out") == everything(second_out) == undisturbed
    assert len(shop.read("log").splitlines()) == 25


def test_a_flipped_byte_anywhere_is_noticed(shop, undisturbed):
    chance = random.Random(1)
    shop.run()
    for _ in range(8):
        files = sorted(path for path in Path("cache").rglob("*") if path.is_file() and path.stat().st_size)
        for path in chance.sample(files, 40):
            data = bytearray(path.read_bytes())
            data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
            path.write_bytes(data)
        shutil.rmtree("out")
        assert shop.run(force=["pool"]).ok
        assert everything("out") == undisturbed


def test_writes_that_fail_halfway(shop, undisturbed):
    # The command limits itself: a preexec_fn can deadlock, since this process has threads.
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    python = ("-c", f"{limit}; from kinograph.cli import main; main()")
    done = shop.process("run", "p.toml", "--jobs", "2", python=python)
    assert (done.returncode, "Traceback" in done.stderr, "cannot write" in done.stderr) == (1, False, True)
    assert not list(Path("out").glob("*.blob"))
    finish(start())
    assert everything("out") == undisturbed


@pytest.mark.parametrize("small", ["cache", "out"])
def test_a_full_disk(shop, undisturbed, small):
    """The small disk is a tmpfs, in a mount namespace of this test's own."""
    private = ["unshare", "--mount", "--map-root-user", "sh", "-ec"]
    Path(small).mkdir()
    mount = f"mount -t tmpfs -o size=1m tmpfs {small}"
    if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True, check=False).returncode:
        pytest.skip("cannot mount a small disk here")
    script = f"""{mount}; "$@" || echo "status $?"; cp -r out first
        mount -o remount,size=100m {small}; "$@"; cp -r out second"""
    done = subprocess.run([*private, script, "-", *RUN], capture_output=True, text=True, check=True)
    assert "No space left" in done.stderr
    assert "Traceback" not in done.stderr
    assert ("status 1" in done.stdout) == (small == "out")
    assert all(content == undisturbed[name] for name, content in everything("first").items() if name.endswith("blob"))
    assert small == "out" or everything("first") == undisturbed
    assert everything("second") == undisturbed


@pytest.mark.parametrize("jobs", ["0", "2"])
def test_an_interrupt_leaves_no_process_and_the_next_run_resumes(shop, undisturbed, monkeypatch, jobs):
    monkeypatch.setenv("GRIND_LOG", "log")
    monkeypatch.setenv("GRIND_SECONDS", "0")
    Path("log").touch()
    with contextlib.ExitStack() as later, holding("hold"):
        run = later.enter_context(start("--jobs", jobs, start_new_session=True))
        wait_until(lambda: shop.read("log") or run.poll() is not None)
        family = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=PATIENCE)[1]
    assert run.returncode == 130
    assert not any(process.is_running() for process in family)
    finish(start())
    assert shop.record()["cached"] >= 4
    assert everything("out") == undisturbed


def test_a_dask_worker_is_killed_and_later_edits_still_take_effect(shop, undisturbed):
    logged = {"GRIND_LOG": str(shop.write("log", ""))}

    def workers_of_the_held_clip():
        return [int(pid) for pid in re.findall(r"^\(3\.0, 10\.0\) (\d+)\n", shop.read("log"), re.MULTILINE)]

    with cluster(logged, logged) as address:
        with holding("hold-3"):
            run = start("--scheduler", address)
            wait_until(lambda: workers_of_the_held_clip() or run.poll() is not None)
            assert run.poll() is None, run.stderr.read()
            os.kill(workers_of_the_held_clip()[0], signal.SIGKILL)
            wait_until(lambda: len(set(workers_of_the_held_clip())) == 2 or run.poll() is not None)
        finish(run)
        assert everything("out") == undisturbed
        assert shop.computed() == []

        shop.edit("site/toy/plugin.py", "sum(numbers.values)", "-sum(numbers.values)")
        finish(start("--scheduler", address))
        assert shop.read("out/a.txt") == "-3.0 None"


def test_a_dask_worker_with_other_code_refuses(shop):
    shop.hide_built_in_plugins()
    shutil.copytree("site", "old-site")
    shop.edit("old-site/toy/plugin.py", "sum(numbers.values)", "max(numbers.values)")
    folders = os.environ["PYTHONPATH"].replace(str(shop.folder / "site"), str(shop.folder / "old-site"))
    with cluster({"PYTHONPATH": folders}) as address:
        done = shop.process("run", "p.toml", "--scheduler", address)
    assert (done.returncode, shop.outputs()) == (1, {})
    assert 'this worker has other code for "toy.total"' in done.stderr


def test_an_address_that_accepts_and_never_answers_is_refused(shop, monkeypatch):
    monkeypatch.setattr(_dask, "_CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert shop.refusal(scheduler=address).startswith(f'there is no Dask scheduler at "{address}" (')
