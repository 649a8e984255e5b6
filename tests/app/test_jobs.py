"""The pool of workers, without the app."""

import os
import subprocess
import sys
from functools import partial

import psutil
import pytest
from reference import ROOT
from sample_jobs import failing, has_ended, held, threads, until, whereabouts

import pcabm
from pcabm.jobs import pool as pooling
from pcabm.jobs.pool import Pool

QUICK, LONG = 0.1, 100


@pytest.fixture(scope="module")
def pool():
    pool = Pool(2, niceness=2)
    yield pool
    pool.close()


@pytest.fixture
def gate(tmp_path):
    yield tmp_path / "go"
    (tmp_path / "go").touch()


def finished(job):
    assert job.ended.wait(90) and job.fault is None
    return job.result


def pid_of(job):
    return int(until(lambda: job.message.isdigit() and job.message))


def test_results_are_the_librarys_and_come_back_on_the_original_network(pool):
    network = pcabm.simulate.planted(60, k=2, ratio=8).network
    job = pool.submit(partial(pcabm.peel, network, layers=2), LONG, "Ann", "on_layer")
    first_seen = until(lambda: job.interim or job.result)
    layers, expected = finished(job), pcabm.peel(network, layers=2)
    assert layers.table.equals(expected.table) and layers[1].labels.equals(expected[1].labels)
    assert layers[0].network is network and layers[1].network.adjacency is network.adjacency
    assert first_seen[0] is layers[0]


@pytest.mark.slow
def test_short_jobs_pass_long_ones_and_nobody_fills_the_queue(pool, gate):
    def submit(seconds, owner):
        return pool.submit(partial(held, gate), seconds, owner)

    anns = [submit(LONG, "Ann") for _ in range(pooling.MOST_JOBS_EACH)]
    with pytest.raises(pcabm.FitError, match="cancel one"):
        submit(LONG, "Ann")
    pids = {pid_of(anns[0]), pid_of(bobs := submit(LONG, "Bob"))}
    longer, shorter = submit(3 * LONG, "Cy"), submit(2 * LONG, "Di")
    until(lambda: [job.place for job in (shorter, longer, *anns[1:])] == [1, 2, 3, 4, 5])

    pid, nice = finished(pool.submit(whereabouts, QUICK, "Ann"))
    assert pid not in {*pids, os.getpid()}
    if os.name == "posix" and (own := psutil.Process().nice()) < 8:
        assert own < nice < psutil.Process(pid_of(bobs)).nice()

    bobs.cancel()
    assert pid_of(shorter) in pids and finished(bobs) is None
    gate.touch()
    assert all(map(finished, [*anns, shorter, longer]))


@pytest.mark.slow
def test_a_long_job_takes_every_core_only_if_no_other_needs_one(pool, gate):
    assert finished(pool.submit(threads, LONG, "Ann")) == 2
    assert finished(pool.submit(threads, QUICK, "Ann")) == 1
    pid_of(bobs := pool.submit(partial(held, gate), LONG, "Bob"))
    assert finished(pool.submit(threads, LONG, "Ann")) == 1
    gate.touch()
    assert finished(bobs)


@pytest.mark.slow
def test_a_dead_or_deaf_worker_costs_only_its_own_job(pool, gate):
    victim, other = (pool.submit(partial(held, gate), LONG, owner) for owner in ("Ann", "Bob"))
    pid_of(other)
    deaf = pool.submit(partial(held, gate, listens=False), LONG, "Cy")
    psutil.Process(pid_of(victim)).kill()
    assert finished(victim) is None and "Nothing else was lost" in victim.problem
    pid = pid_of(deaf)
    deaf.cancel()
    until(lambda: has_ended(pid))
    assert finished(deaf) is None and deaf.problem is None
    gate.touch()
    assert finished(other)


def test_errors_come_back_as_messages_or_as_faults(pool):
    for error, words in [(MemoryError(), "out of memory"), (pcabm.FitError("Too few."), "Too few")]:
        job = pool.submit(partial(failing, error), QUICK, "Ann")
        assert finished(job) is None and words in job.problem
    job = pool.submit(partial(failing, KeyError("a bug")), QUICK, "Ann")
    assert job.ended.wait(90) and isinstance(job.fault, KeyError)


@pytest.mark.slow
def test_a_quick_job_that_proves_long_makes_way(pool, gate, monkeypatch):
    monkeypatch.setattr(pooling, "_OVERRUN_SECONDS", 0.3)
    slow = [pool.submit(partial(held, gate), QUICK, owner) for owner in "ABC"]
    until(lambda: sorted(job.place for job in slow if job.is_long) == [0, 0, 1])
    monkeypatch.undo()
    assert finished(pool.submit(whereabouts, QUICK, "Di"))
    gate.touch()
    assert all(map(finished, slow))


@pytest.mark.slow
def test_only_public_requests_share_a_result(pool, gate):
    gate.touch()
    public, private = (
        [finished(pool.submit(partial(held, gate), QUICK, who, is_public=on)) for who in "AB"]
        for on in (True, False)
    )
    assert public[0] == public[1] and len({public[0], *private}) == 3


@pytest.mark.slow
def test_a_busy_worker_does_not_outlive_a_server_that_is_killed():
    code = """
import functools, pathlib, sys, sample_jobs
from pcabm.jobs.pool import Pool
work = functools.partial(sample_jobs.held, pathlib.Path("never"), listens=False)
job = Pool(1, 0).submit(work, 1, "Ann")
print(sample_jobs.until(lambda: job.message.isdigit() and job.message), flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "tests"]))}
    with subprocess.Popen([sys.executable, "-c", code], env=env, **pipes) as server:
        pid = int(server.stdout.readline())
        assert not has_ended(pid)
        server.kill()
    until(lambda: has_ended(pid))
