"""Whatever happens to a run, the next one ends with the outputs of an undisturbed run."""

import contextlib
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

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
    return Blob(repr(numbers.values).encode() * 20_000)

@node
def dump(blob: Blob) -> Output:
    return Output({"{stem}.blob": blob.data})

@node
def pool(blob: Mapping[str, Blob]) -> Output:
    return Output({"pool": repr({name: len(one.data) for name, one in blob.items()}).encode()})
"""
RUN = [sys.executable, "-m", "kinograph", "run", "p.toml"]


def everything(folder):
    """Every file and folder, hidden ones too, but for run.json, which holds times."""
    paths = [path for path in Path(folder).rglob("*") if path.name != "run.json"]
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in paths}


@pytest.fixture
def undisturbed(shop):
    shop.plugin(SLOW)
    shop.pipeline("".join(f'[nodes.{name}]\ntype = "toy.{name}"\n' for name in ("grind", "dump", "pool")))
    shop.library(24)
    assert shop.run(out="calm", cache="calm-cache").ok
    return everything("calm")


def start(*words, **options):
    return subprocess.Popen([*RUN, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options)


def finish(process):
    _, said = process.communicate(timeout=120)
    assert process.returncode == 0, said
    return said


def wait_until(condition):
    deadline = time.monotonic() + 60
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
    import resource

    with start("--jobs", "2", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))) as run:
        _, said = run.communicate()
    assert (run.returncode, "Traceback" in said, "cannot write" in said) == (1, False, True)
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
    monkeypatch.setenv("GRIND_SECONDS", "1000")
    with start("--jobs", jobs, start_new_session=True) as run:
        wait_until(Path("log").exists)
        family = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert "Traceback" not in run.communicate(timeout=60)[1]
    assert run.returncode == 130
    assert not any(process.is_running() for process in family)
    monkeypatch.setenv("GRIND_SECONDS", "0")
    finish(start())
    assert shop.record()["cached"] >= 4
    assert everything("out") == undisturbed


@contextlib.contextmanager
def cluster(*worker_environments):
    """A scheduler and workers on loopback, started as a user starts them, in another folder."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [([*dask, "scheduler", *local, "--port", str(port)], {})]
    commands += [([*dask, "worker", address, *local, "--nthreads", "1"], extra) for extra in worker_environments]
    Path("elsewhere").mkdir()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": "elsewhere", "start_new_session": True}
    processes = [subprocess.Popen(command, env=os.environ | extra, **quiet) for command, extra in commands]
    try:
        import distributed

        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(len(worker_environments), timeout=60)
        yield address
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_dask_worker_is_killed_and_later_edits_still_take_effect(shop, undisturbed):
    slow = {"GRIND_LOG": str(shop.folder / "log"), "GRIND_SECONDS": "0.1"}
    with cluster(slow, slow) as address:
        run = start("--scheduler", address)
        wait_until(lambda: Path("log").exists() and shop.read("log").count("\n") >= 4)
        os.kill(int(shop.read("log").splitlines()[3].split()[-1]), signal.SIGKILL)
        assert run.poll() is None
        finish(run)
        assert everything("out") == undisturbed
        assert shop.computed() == []

        shop.edit("site/toy/plugin.py", "sum(numbers.values)", "-sum(numbers.values)")
        finish(start("--scheduler", address))
        assert shop.read("out/a.txt") == "-3.0 None"


def test_a_dask_worker_with_other_code_refuses(shop):
    shutil.copytree("site", "old-site")
    shop.edit("old-site/toy/plugin.py", "sum(numbers.values)", "max(numbers.values)")
    with cluster({"PYTHONPATH": str(shop.folder / "old-site")}) as address:
        done = shop.command("run", "p.toml", "--scheduler", address)
    assert (done.returncode, shop.outputs()) == (1, {})
    assert 'this worker has other code for "toy.total"' in done.stderr
