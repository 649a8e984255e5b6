"""The bounds on all workspaces together, and the server's upkeep."""

import asyncio
import gc
import sys
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pandas as pd
import planted
import pytest
from simulated_app import App
from starlette.formparsers import MultiPartParser
from starlette.requests import Request

import pcabm
from pcabm.cli import main
from pcabm.io import Upload
from pcabm.jobs.job import Job
from pcabm.recipes.dataset import Dataset
from pcabm.ui.server import hosting, session
from pcabm.ui.server.footprint import footprint
from pcabm.ui.server.keeper import Keeper
from pcabm.ui.state.workspace import Task, Workspace

MB, HOUR = 2**20, 3600


class Server:
    """A keeper with a clock and tabs that the test controls."""

    def __init__(self, megabytes=100):
        self.now, self.open = 0, set()
        self.keeper = Keeper(megabytes * MB, self.open.__contains__, lambda: self.now)

    def tab(self, name, megabytes=0, space=None):
        space = space or Workspace()
        space.choices[name] = np.ones(megabytes * MB, np.uint8)
        self.open.add(name)
        self.keeper.keep(name, space, name)
        self.wait(100)
        return space

    def wait(self, seconds):
        self.now += seconds
        self.keeper.tidy()

    def held(self, names):
        return "".join(name for name in names if name in self.keeper._kept)


def test_the_footprint_is_near_what_python_allocated():
    def build():
        network = pcabm.simulate.planted(20_000, k=2).network
        words = pd.Series([f"word {i}" for i in range(20_000)], network.nodes.index, dtype=object)
        network = network.with_attribute("word", words)
        return [network, network, network.adjacency.data[:9], lambda: network]

    build()
    tracemalloc.start()
    things = build()
    gc.collect()
    allocated = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert footprint(things) == pytest.approx(allocated, rel=0.25)
    # Arrow's memory is outside Python's.
    assert footprint(pd.Series(["x" * 1000] * 1000, dtype="str")) > 1_000_000


def test_a_claim_gives_a_private_copy_and_leaves_the_original():
    server = Server()
    original = server.tab("a")
    assert server.keeper.claim("guess") is None
    del server.keeper.claim("a").choices["a"]
    assert "a" in original.choices and "a" in server.keeper.claim("a").choices


def test_work_goes_twelve_hours_after_its_tab():
    server = Server()
    server.tab("a"), server.tab("b")
    server.wait(20 * HOUR)
    server.open.remove("a")
    server.wait(11.9 * HOUR)
    assert server.held("ab") == "ab"
    server.wait(0.2 * HOUR)
    assert server.held("ab") == "b"


def test_a_job_stops_once_no_tab_that_shares_it_is_left():
    server = Server()
    first, job = server.tab("a"), Job(b"", "owner", 1, False)
    first.load(Dataset.of(pcabm.datasets.karate()))
    task = Task("fit", "The fit", first.data, (), job, print)
    first.tasks[task.key] = task
    twin = server.tab("b", space=first.copy())
    server.open.remove("a")
    server.wait(HOUR)
    server.open.remove("b")
    server.wait(59)
    assert not job.is_cancelled
    server.wait(2)
    assert job.is_cancelled and not twin.tasks and "was stopped" in twin.news[0].text


def test_room_is_made_from_what_is_least_missed_and_never_from_an_open_tab():
    server = Server(megabytes=50)
    first = server.tab("a", 10)
    server.tab("b", 10), server.tab("c", 10), server.tab("d", 10)
    first.cached("figure", lambda: np.ones(5 * MB, np.uint8))
    server.tab("a", 10, first)
    server.open -= {"b", "c", "d"}
    server.keeper.claim("d")
    server.wait(100)
    newcomer = server.tab("e")
    for megabytes, left, is_cached in [(10, "abc", True), (7, "abc", False), (10, "ac", False)]:
        newcomer.make_room(addition := np.ones(megabytes * MB, np.uint8))
        newcomer.choices[len(newcomer.choices)] = addition
        assert (server.held("abcd"), bool(first._cache)) == (left, is_cached)
        assert server.keeper.used_bytes <= 50 * MB
    with pytest.raises(pcabm.DataError, match=r"50 MB .* are full\. Your work so far is safe"):
        newcomer.make_room(np.ones(20 * MB, np.uint8))
    assert server.held("abcde") == "ace"


def test_a_full_server_refuses_more_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(hosting, "_keeper", keeper := Keeper(100 * MB, lambda _: True))
    app = App(pcabm.datasets.karate()).open("fit").click("Fit")
    first, keeper.most_bytes = app.fit, 1
    assert app.set("k", 3).click("Fit").says("error", "PCABM_MEMORY_MB")
    ties = Upload("ties.csv", planted.files(planted.cycle(0))[0])
    assert app.open("network").upload("edges file", ties).says("error", "PCABM_MEMORY_MB")
    assert not app.open("network").test.error
    assert app.fit is first and app.space.network is first.network
    assert app.open("save").test.get("download_button")
    keeper.most_bytes = 100 * MB
    assert app.open("fit").click("Fit").fit.settings.k == 3


@pytest.fixture
def serving(monkeypatch):
    """Runs a coroutine inside the server's lifespan, with a quick upkeep."""
    monkeypatch.setattr(hosting, "_UPKEEP_SECONDS", 0.01)
    monkeypatch.setattr(hosting, "_pool", None)
    monkeypatch.setattr(hosting, "_sessions", {})
    monkeypatch.setattr(hosting, "_tune_python", lambda: None)
    monkeypatch.setattr(MultiPartParser, "spool_max_size", MultiPartParser.spool_max_size)

    async def serve(work):
        async with asyncio.timeout(60), hosting.lifespan(None):
            return await work

    # Playwright may have an event loop running in this thread.
    with ThreadPoolExecutor(1) as thread:
        yield lambda work: thread.submit(asyncio.run, serve(work)).result()


def test_an_idle_server_forgets(serving, monkeypatch):
    server, sessions = Server(), {}
    space = weakref.ref(sessions.setdefault("a", server.tab("a")))
    streamlit = SimpleNamespace(is_active_session=lambda _: False, close_session=sessions.pop)
    running = SimpleNamespace(exists=lambda: True, get_instance=lambda: streamlit)
    monkeypatch.setattr(hosting, "runtime", running)
    monkeypatch.setattr(hosting, "_RECONNECT_SECONDS", 0)
    monkeypatch.setattr(hosting, "_keeper", server.keeper)
    hosting.note_session("a")
    server.open.clear()
    server.now += 13 * HOUR

    async def until_forgotten():
        while space() is not None:
            await asyncio.sleep(0.01)

    serving(until_forgotten())
    assert not sessions and server.keeper.claim("a") is None


def test_a_large_upload_stays_off_the_disk(serving):
    head = b'--x\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n'
    scope = {"type": "http", "headers": [(b"content-type", b"multipart/form-data; boundary=x")]}

    async def receive():
        return {"type": "http.request", "body": head + bytes(3 * MB) + b"\r\n--x--\r\n"}

    async def upload():
        async with Request(scope, receive).form() as form:
            return form["f"].size, form["f"].file.name

    # A spooled file has a name or a descriptor only once it is on the disk.
    assert serving(upload()) == (3 * MB, None)


def test_a_run_leaves_the_import_path_alone(monkeypatch):
    during = []
    monkeypatch.setattr(session, "warm_up", lambda: during.extend(sys.path))
    App()
    assert during == sys.path


def test_the_host_sets_the_bounds(monkeypatch, capsys):
    monkeypatch.setattr(hosting, "_pool", None)
    monkeypatch.setattr(hosting, "_keeper", None)
    monkeypatch.setenv("PCABM_WORKERS", "7")
    monkeypatch.setenv("PCABM_MEMORY_MB", "300")
    assert (hosting.pool().workers, hosting.keeper().most_bytes) == (7, 300 * MB)
    hosting.close_pool()
    monkeypatch.setenv("PCABM_MEMORY_MB", "2 GB")
    assert main([]) == 1 and "PCABM_MEMORY_MB is '2 GB'" in capsys.readouterr().err
