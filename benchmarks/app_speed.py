"""How fast the app answers in Chromium. Prints the figures for docs/reference/speed.md.

    python benchmarks/app_speed.py

A time runs from the action until the page has finished redrawing, with browser and server on
the same machine. A click is timed in the browser, from the press until its last chart is drawn.
The first page is timed from when the server's port opens, and also from the
command that starts the server, so that no work is hidden by being done sooner.
"""

import statistics
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from pcabm.datasets.examples import EXAMPLES
from pcabm.ui.pages.learn import DEMOS

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import QUIET_SECONDS, Tab, chromium, server
from reference import DATA

READING_MS = 5000
CLICKS = [
    ("click", "Two-step"),
    ("pick", "Standard errors", "Robust (HC0)"),
    ("pick", "Colour by", "ethnicity"),
    ("pick", "Layout", "By community"),
    ("pick", "Layout", "Adjusted ties"),
    ("pick", "Find a node", "student 3"),
    ("click", "Close"),
    ("click", "What explains the ties"),
    ("click", "Surprising ties"),
    ("click", "Attributes"),
    ("click", "Block rates"),
    ("click", "Sorted matrix"),
    ("click", "Nodes"),
    ("undo", "Undo"),
    ("open", "1 Network"),
    ("open", "2 Covariates"),
    ("click", "Use every attribute"),
    ("open", "Choose the model"),
    ("open", "Check the fit"),
    ("open", "Explore"),
    ("open", "Compare fits"),
    ("open", "Save and export"),
    ("open", "3 Fit and results"),
]
HEAVIEST = [
    ("pick", "Layout", "Adjusted ties"),
    ("pick", "Layout", "Force"),
    ("click", "Save figure"),
    ("open", "1 Network"),
    ("open", "2 Covariates"),
    ("open", "3 Fit and results"),
]
_LONGEST_TASK = """
window.longest = 0;
new PerformanceObserver(list => list.getEntries().forEach(
  task => window.longest = Math.max(window.longest, task.duration))).observe({type: "longtask"});
"""
_WATCH_DRAWING = """
for (const press of ["pointerdown", "keydown"])
  addEventListener(press, event => window.pressed = event.timeStamp, true);
window.drawn = 0;
new MutationObserver(changes => {
  if (changes.some(({ target }) => target.closest?.(".js-plotly-plot")))
    requestAnimationFrame(() => window.drawn = performance.now());
}).observe(document, { subtree: true, childList: true });
"""
_AT_REST_MS = 700


def since_press(tab):
    tab.page.wait_for_timeout(_AT_REST_MS)
    return tab.page.evaluate("Math.max(changed, drawn) - pressed") / 1000


def row(work, figure):
    print(f"| {work} | {figure} |", flush=True)


@contextmanager
def timed(times, name, waited=QUIET_SECONDS):
    started = time.perf_counter()
    yield
    times[name] = time.perf_counter() - started - waited


def summary(times):
    slow = ", ".join(f"{name} {seconds:.2f}" for name, seconds in times.items() if seconds > 0.5)
    middle, worst = statistics.median(times.values()), max(times.values())
    return f"median {middle:.2f} s, slowest {worst:.2f} s" + (
        f" (over 0.5 s: {slow})" if slow else ""
    )


def first_page(browser, _, starts=3):
    """Each on a new server."""
    runs = [{} for _ in range(starts)]
    for times in runs:
        started = time.perf_counter()
        with server() as url:
            opened = time.perf_counter() - started
            with timed(times, "after start-up"):
                tab = Tab(browser, url)
            times["from the command, start-up included"] = opened + times["after start-up"]
            tab.page.close()
    for name in runs[0]:
        middle = statistics.median(times[name] for times in runs)
        row(f"First page {name}", f"{middle:.2f} s, the median of {starts}")


def school(browser, url):
    times = {}
    with server() as new:
        tab = Tab(browser, new)
        tab.click("Open the analysis")
        row("Opening the school's analysis at once, on a new server", f"{tab.elapsed:.2f} s")
        tab.page.close()
    tab = Tab(browser, url)
    tab.page.wait_for_timeout(READING_MS)
    tab.click("Open the analysis")
    row("The same after reading the first page, when a worker has started", f"{tab.elapsed:.2f} s")
    with timed(times, "switch"), tab.acting():
        tab.main.locator(".st-key-what_if").get_by_text("Same gender").click()
    row("A What if switch on the school, fit included", f"{times.pop('switch'):.2f} s")
    tab.page.evaluate(f"() => {{ {_WATCH_DRAWING} }}")
    for action, *arguments in CLICKS:
        target = tab.page if action in ("open", "undo") else tab.main
        target.get_by_text(arguments[0]).first.scroll_into_view_if_needed()
        tab.page.wait_for_timeout(500)  # as a person would, while the last redraw is painted
        getattr(tab, action)(*([] if action == "undo" else arguments))
        times[arguments[-1]] = since_press(tab)
    row(f"{len(times)} clicks that don't refit, each for the first time", summary(times))
    tab.open("Learn")
    times = {}
    for demo in reversed(DEMOS):
        tab.click(demo)
        tab.page.wait_for_timeout(500)
        with tab.acting():
            tab.main.get_by_role("slider").nth(1).press("ArrowRight")
        times[demo] = since_press(tab)
    row("A slider in each Learn demo", summary(times))
    tab.page.close()


def other_examples(browser, url):
    """The clicks that draw a whole picture again, which are the slowest."""
    for example in [key for key in EXAMPLES if key != "school"]:
        tab, times = Tab(browser, f"{url}/?example={example}"), {}
        tab.page.evaluate(f"() => {{ {_WATCH_DRAWING} }}")
        tab.page.wait_for_timeout(READING_MS)
        for action, *arguments in HEAVIEST:
            getattr(tab, action)(*arguments)
            times[arguments[-1]] = since_press(tab)
            tab.page.keyboard.press("Escape")
            tab.page.wait_for_timeout(500)
        row(f"{len(times)} such clicks on {example}", summary(times))
        tab.page.close()


def server_side(browser, url):
    """The part of a click that is the app's own, without the browser's drawing."""
    from simulated_app import App

    from pcabm.ui.server import hosting

    app, times = App().click("Open the analysis"), {}
    assert app.fit.k == 2
    for page in ("network", "covariates", "choose", "check", "explore", "compare", "save", "fit"):
        with timed(times, page, 0):
            app.open(page)
    for key, value in [
        ("fit colour", "gender"),
        ("fit layout", "community"),
        ("fit layout", "adjusted"),
    ]:
        with timed(times, value, 0):
            app.set(key, value)
    hosting.close_pool()
    row(f"Server time alone for {len(times)} such clicks", summary(times))


def large_upload(browser, url):
    files = [DATA / "files" / name for name in ("facebook_edges.csv", "facebook_target.csv")]
    if not files[0].exists():
        return row("22,470 nodes", "skipped: no data; set PCABM_TEST_DATA")
    tab, times = Tab(browser, f"{url}/network"), {}
    tab.page.evaluate(_LONGEST_TASK)
    with timed(times, "all"):
        for index, file in enumerate(files):
            tab.upload(index, file.name, file.read_bytes())
        tab.open("3 Fit and results")
        tab.click("Fit")
        tab.main.locator(".st-key-picture .labels > *").first.wait_for()
        tab.shows("Fit 1:")
    longest = tab.page.evaluate("window.longest") / 1000
    row(
        "22,470 nodes, from upload to coloured picture",
        f"{times['all']:.1f} s; longest pause in the browser {longest:.1f} s",
    )
    return tab.page.close()


if __name__ == "__main__":
    print("| Work | Measured |\n|---|---|")
    with chromium() as launched, server() as address:
        for part in (first_page, school, other_examples, server_side, large_upload):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(launched, address)
