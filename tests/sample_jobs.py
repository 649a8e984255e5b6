"""Work for the pool's tests. A worker imports it, and files tell it when to go on."""

import os
import time
import uuid

import psutil

from pcabm._threads import thread_count


def until(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def threads(progress):
    return thread_count()


def whereabouts(progress):
    return os.getpid(), psutil.Process().nice()


def held(gate, progress, listens=True):
    """Reports its process, and then waits for the file ``gate``. No two results are alike."""
    if not listens:
        time.sleep(0.2)  # A report that follows another at once is dropped.
        progress(0.5, str(os.getpid()))
        until(gate.exists)
    while not gate.exists():
        progress(0.5, str(os.getpid()))
        time.sleep(0.01)
    return uuid.uuid4()


def held_then(gate, work, progress, **options):
    held(gate, progress)
    return work(progress=progress, **options)


def failing(error, progress):
    raise error
