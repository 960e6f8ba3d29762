"""Feed spoilt files to each parser: python tests/fuzz/run.py SECONDS [PARSER ...] [--seed N]

A finding is an exception that is no KinographError, a crash, a hang or a large allocation. The input of each kind of
finding is kept under --out. A seed and a case's number always give the same input.
"""

import argparse
import faulthandler
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from fuzz.mutations import mutated
from fuzz.parsers import PARSERS
from kinograph import KinographError
from support.memory import capped
from support.small_files import saved

PATIENCE = 4  # Seconds of processor time for one file.
BLOCKED = 300  # Seconds by the clock, for a reader that waits.
SPARE_BYTES = 1 << 29


class Hang(BaseException):
    pass


def _interrupt(*_):
    raise Hang


def fault_of(parser, path):
    """What reading the file raised, or None."""
    try:
        with capped(SPARE_BYTES):
            signal.setitimer(signal.ITIMER_PROF, PATIENCE)
            try:
                parser.read(path)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
    except KinographError as refusal:
        return refusal.__context__ if isinstance(refusal.__context__, MemoryError) else refusal
    except (Exception, Hang) as fault:
        return fault
    return None


def report(name, path, case, what, options):
    options.out.mkdir(parents=True, exist_ok=True)
    (kept := options.out / f"{name}-{options.seed}-{case}{path.suffix}").write_bytes(path.read_bytes())
    print(f"  {kept}: {what}", flush=True)


def fuzz(name, folder, tally, options):
    """Runs in a process of its own. `tally` holds the cases, those that were read, the findings and the seconds."""
    parser, seen = PARSERS[name], set()
    seeds = [seed.encode() if isinstance(seed, str) else seed for seed in parser.seeds(folder)]
    for seed in seeds:  # This also imports and compiles, which is no hang.
        parser.read(path := saved(folder, parser.suffix, seed))
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, _interrupt)
    for fatal in signal.SIGVTALRM, signal.SIGALRM:
        faulthandler.register(fatal, chain=True)
    began = time.process_time() - tally[3]
    while tally[3] < options.seconds:
        tally[0] += 1
        chance = random.Random(f"{options.seed} {name} {tally[0]:.0f}")
        path.unlink()  # Writing over a file makes ext4 wait for the disk.
        path.write_bytes(mutated(chance, chance.choice(seeds), parser.ways))
        signal.setitimer(signal.ITIMER_VIRTUAL, 3 * PATIENCE)  # Compiled code calls no handler, so this one kills.
        signal.alarm(BLOCKED)
        fault = fault_of(parser, path)
        tally[1] += fault is None
        if fault is not None and not isinstance(fault, KinographError):
            frames = traceback.extract_tb(fault.__traceback__)
            last = [frame for frame in frames if "kinograph" in frame.filename or frame is frames[0]][-1]
            if (kind := f"{type(fault).__name__} at {Path(last.filename).name}:{last.lineno}") not in seen:
                seen.add(kind)
                tally[2] += 1
                report(name, path, int(tally[0]), f"{kind}: {ascii(str(fault))[:120]}", options)
        tally[3] = time.process_time() - began


def main():
    words = argparse.ArgumentParser(description=__doc__)
    words.add_argument("seconds", type=float, help="of processor time, for each parser")
    words.add_argument("parsers", nargs="*", help=f"some of {', '.join(PARSERS)}")
    words.add_argument("--seed", type=int, default=0)
    words.add_argument("--out", type=Path, default=Path("build/fuzz"))
    options, findings = words.parse_args(), 0
    if unknown := set(options.parsers) - set(PARSERS):
        words.error(f"there is no parser {min(unknown)}")
    for name in options.parsers or PARSERS:
        tally = multiprocessing.RawArray("d", 4)
        with tempfile.TemporaryDirectory() as folder:
            while tally[3] < options.seconds:
                before = tally[0]
                child = multiprocessing.Process(target=fuzz, args=(name, Path(folder), tally, options))
                child.start()
                child.join()
                if child.exitcode and tally[0] == before:
                    sys.exit(f"{name} cannot read its own sound files")
                if child.exitcode:
                    tally[2] += 1
                    path = Path(folder, f"a.{PARSERS[name].suffix}")
                    report(name, path, int(tally[0]), f"crashed or hung, with status {child.exitcode}", options)
        print(
            f"{name:<12}{tally[3]:5.0f} s{tally[0]:9.0f} cases{tally[1]:8.0f} read{tally[2]:4.0f} findings", flush=True
        )
        findings += tally[2]
    return int(findings > 0)


if __name__ == "__main__":
    sys.exit(main())
