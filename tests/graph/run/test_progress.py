"""What a node reports of its progress reaches the observer, and nothing else."""

import queue
import threading

import pytest

from kinograph import progress
from kinograph.graph import Observer
from kinograph.graph._steps import progress as _progress

SOLVE = """
@node
def solve(numbers: Numbers) -> Summary:
    import threading
    from kinograph import progress
    helper = threading.Thread(target=progress, args=[f"{os.environ['TOY_VERB']} {numbers.values[0]:g}"])
    helper.start()
    helper.join()
    return Summary({})
"""


class Listener(Observer):
    def __init__(self):
        self.heard = []

    def node_progressed(self, clip, step, text):
        self.heard.append((clip, step, text))


@pytest.mark.parametrize("jobs", [0, 2])
def test_reports_reach_the_observer_and_are_no_part_of_a_key(shop, monkeypatch, jobs):
    shop.plugin(SOLVE)
    shop.pipeline('[nodes.solve]\ntype = "toy.solve"')
    shop.write("clips/b.num", "7")
    monkeypatch.setenv("TOY_VERB", "solving")
    assert shop.prepare().execute(jobs=jobs, observer=(listener := Listener())).ok
    assert sorted(listener.heard) == [("a", "solve", "solving 1"), ("b", "solve", "solving 7")]
    monkeypatch.setenv("TOY_VERB", "pondering")
    assert shop.computed() == []


def test_a_flood_is_held_back_and_nothing_outlives_the_node(monkeypatch):
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_REPORTS", 3600)
    sent, threads = [], set(threading.enumerate())
    progress("before")
    with _progress.reporting_to(sent.append):
        for number in range(10_000):
            progress(str(number))
    progress("after")
    assert sent == ["0"]
    assert set(threading.enumerate()) <= threads


def test_the_last_text_before_a_silence_arrives():
    sent = queue.SimpleQueue()
    with _progress.reporting_to(sent.put):
        progress("building")
        progress("solving")
        assert [sent.get(timeout=120), sent.get(timeout=120)] == ["building", "solving"]
