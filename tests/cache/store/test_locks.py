import errno
import os
import threading

import filelock

from kinograph._locking import FileLock
from kinograph.cache._store.store import Store


def test_a_lock_excludes_filelocks_own_and_leaves_no_file(tmp_path):
    ours, other = FileLock(path := tmp_path / "new" / "a.lock"), FileLock(path)
    assert (ours.attempt(), other.attempt()) == (True, False)
    other.release()
    assert path.exists()
    ours.release()
    assert not path.exists()
    with filelock.FileLock(path):
        assert not ours.attempt()


def test_where_the_file_system_has_no_locks_every_attempt_succeeds(tmp_path, monkeypatch):
    def refuse(descriptor, blocking):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(filelock, "lock_descriptor", refuse)
    locks = [FileLock(tmp_path / "a.lock") for _ in range(2)]
    assert [(lock.attempt(), lock.is_real) for lock in locks] == [(True, False)] * 2
    for lock in locks:
        lock.release()


def test_a_claim_has_one_holder_among_threads_and_holds_up_no_other_key(tmp_path):
    store, holders, seen = Store(tmp_path), [], []

    def work():
        for _ in range(30):
            with store.claim("a" * 64):
                holders.append(None)
                with store.claim("a" * 63 + "b"):
                    seen.append(len(holders))
                holders.pop()

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert seen == [1] * 120
    assert not list(tmp_path.rglob("*.lock"))
