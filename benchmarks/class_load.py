"""A class on one server. Prints the figures for docs/reference/speed.md.

    python benchmarks/class_load.py [class] [layers]

It starts a server on loopback and speaks Streamlit's protocol to it, since thirty browsers would
take the cores for themselves. A time runs from a click until the server has sent the whole page.
"""

import asyncio
import random
import re
import statistics
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

import pcabm
from pcabm.datasets.examples import EXAMPLES

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import process_of, server

STUDENTS, ARRIVAL_SECONDS, EXPLORERS = 30, 3, 4
PAUSE_SECONDS = 0.5  # between the bystander's clicks
NEWS_SECONDS = 0.6  # between a tab's requests for news of its job, as in assets/tab.js
SCHOOL = EXAMPLES["school"]


class User:
    """A tab without its browser."""

    async def arrive(self, url):
        address = f"{url.replace('http', 'ws', 1)}/_stcore/stream"
        self._socket = await connect(
            address, subprotocols=["streamlit"], max_size=None, proxy=None, open_timeout=300
        )
        self._page, self._pages, self._elements = "", {}, {}
        await self._run()
        return self

    async def leave(self):
        await self._socket.close()

    async def _run(self, *widgets, fragment=""):
        request = BackMsg()
        request.rerun_script.page_script_hash = self._page
        request.rerun_script.fragment_id = fragment
        for widget in widgets:
            request.rerun_script.widget_states.widgets.add(**widget)
        started = time.perf_counter()
        await self._socket.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(await self._socket.recv())
            kind = message.WhichOneof("type")
            if kind == "navigation":  # It opens every run of a whole page.
                self._page, self._elements = message.navigation.page_script_hash, {}
                self._pages = {
                    p.page_name: p.page_script_hash for p in message.navigation.app_pages
                }
            elif kind == "delta" and message.delta.HasField("new_element"):
                self._elements[tuple(message.metadata.delta_path)] = message.delta
            elif kind == "script_finished" and (
                message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
            ):
                assert not self.all("exception"), self.all("exception")
                return time.perf_counter() - started

    def all(self, kind):
        elements = (delta.new_element for delta in self._elements.values())
        return [getattr(element, kind) for element in elements if element.HasField(kind)]

    async def open(self, page):
        self._page = self._pages[page]
        return await self._run()

    async def click(self, label, index=0):
        button = [button for button in self.all("button") if button.label.startswith(label)][index]
        return await self._run({"id": button.id, "trigger_value": True})

    def change(self, kind, key, **value):
        widget = next(widget for widget in self.all(kind) if widget.id.endswith(f"-{key}"))
        return {"id": widget.id, **value}

    async def set(self, kind, key, *along, **value):
        return await self._run(*along, self.change(kind, key, **value))

    async def open_example(self, key):
        await self.click("Open the analysis", list(EXAMPLES).index(key))

    async def follow_job(self):
        """Ask for news from each progress bar, as the tab's script would."""
        while self.all("progress"):
            await asyncio.sleep(NEWS_SECONDS)
            for delta in list(self._elements.values()):
                listener = delta.new_element.bidi_component
                if "-news " in listener.id and delta in self._elements.values():
                    trigger = {"id": f"$$STREAMLIT_INTERNAL_KEY_{listener.id}__events"}
                    trigger["json_trigger_value"] = '[{"event": "news", "value": true}]'
                    await self._run(trigger, fragment=delta.fragment_id)

    def answer(self):
        """The headline and the t-values on show."""
        headline = next(text.body for text in self.all("markdown") if text.body.startswith("**Fit"))
        markup = "".join(part.body for part in self.all("html"))
        return headline, re.findall("<td data-heading='t'>(.*?)</td>", markup)


def settings_of(student):
    """No two are alike, so that no refit can be shared."""
    terms = SCHOOL.settings.covariates
    kept = tuple(term for term in terms if term != terms[student % len(terms)])
    return replace(SCHOOL.settings, covariates=kept, k=2 + student % 3, seed=student + 1)


def is_right(answer, number, settings):
    fit, (headline, values) = pcabm.fit(SCHOOL.load(), **asdict(settings)), answer
    sizes = [f"{size:,}" for size in fit.sizes]
    expected = (
        f"Fit {number}: {fit.k} communities, of {', '.join(sizes[:-1])} and {sizes[-1]} nodes"
    )
    return expected in headline and values == [f"{t:.2f}" for t in fit.coefficients["t"]]


async def student(url, number, delay):
    """Arrive, open the school, choose K, and switch a covariate off, which refits."""
    await asyncio.sleep(delay)
    user, settings = await User().arrive(url), settings_of(number)
    await user.open_example("school")
    first = user.answer()
    if settings.k != SCHOOL.settings.k:
        await user.set("number_input", "k", int_value=settings.k)
    # The seed is only there to set the refits apart, so it gets no click of its own.
    seed = user.change("number_input", "seed", int_value=settings.seed)
    (term,) = set(SCHOOL.settings.covariates) - set(settings.covariates)
    await user.set("checkbox", f"what if {term}", seed, bool_value=False)
    return user, first, user.answer()


async def clicks(bystander, goes_on):
    """The times of a click that redraws the page of results, made again and again."""
    times = []
    while goes_on(times):
        await asyncio.sleep(PAUSE_SECONDS)
        choice = {"data": ["Joint" if len(times) % 2 else "Two-step"]}
        times.append(
            await bystander.set("button_group", "estimate posterior", string_array_value=choice)
        )
    return times


def row(work, figure):
    print(f"| {work} | {figure} |", flush=True)


def summary(times, idle=None):
    middle = statistics.median(times)
    text = f"median {1000 * middle:.0f} ms, slowest {1000 * max(times):.0f} ms of {len(times)}"
    return text + (f"; the median is {middle / statistics.median(idle):.1f} × idle" if idle else "")


async def whole_class(url, bystander, idle, beside=""):
    delays, started = random.Random(0), time.perf_counter()
    cpu = sum(process_of(url).cpu_times()[:2])
    students = asyncio.gather(
        *(student(url, number, delays.uniform(0, ARRIVAL_SECONDS)) for number in range(STUDENTS))
    )
    clicking = asyncio.create_task(clicks(bystander, lambda _: not students.done()))
    results = await students
    seconds, cpu = time.perf_counter() - started, sum(process_of(url).cpu_times()[:2]) - cpu
    times = await clicking
    await asyncio.gather(*(user.leave() for user, _, _ in results))
    (first,) = {(first[0], tuple(first[1])) for _, first, _ in results}
    assert is_right((first[0], list(first[1])), 1, SCHOOL.settings), first
    right = sum(is_right(last, 2, settings_of(n)) for n, (_, _, last) in enumerate(results))
    row(
        f"{STUDENTS} students open the school and refit{beside}",
        f"{right} right, the last after {seconds:.1f} s; the server's process took {cpu:.1f} s",
    )
    row("The bystander's click meanwhile", summary(times, idle))
    assert right == STUDENTS


async def layers(url, bystander, idle):
    explorers = [await User().arrive(url) for _ in range(EXPLORERS)]
    for user in explorers:
        await user.open_example("flights")
        await user.open("Explore")
        await user.click("Go deeper", -1)
        await user.set("button_group", "explore", string_array_value={"data": ["Layers"]})

    async def explore(user):
        while True:
            await user.click("What else is there?")
            await user.follow_job()

    runs = [asyncio.create_task(explore(user)) for user in explorers]
    times = await clicks(bystander, lambda times: len(times) < 30)
    row(f"The bystander's click while {EXPLORERS} others run layers", summary(times, idle))
    await whole_class(url, bystander, idle, ", beside those runs of layers")
    assert not any(run.done() for run in runs), [run.exception() for run in runs if run.done()]
    assert any("**Layer" in text.body for user in explorers for text in user.all("markdown"))
    for run in runs:
        run.cancel()


async def main(part):
    with server() as url:
        bystander = await User().arrive(url)
        # Another example, so that nothing of the school is ready before the class comes.
        await bystander.open_example("class_survey")
        await clicks(bystander, lambda times: len(times) < 10)
        idle = await clicks(bystander, lambda times: len(times) < 20)
        row("A bystander's click on an idle server", summary(idle))
        await part(url, bystander, idle)


if __name__ == "__main__":
    print("| Work | Measured |\n|---|---|")
    for name, part in {"class": whole_class, "layers": layers}.items():
        if name in sys.argv or len(sys.argv) == 1:
            asyncio.run(main(part))
