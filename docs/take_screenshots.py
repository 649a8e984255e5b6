"""Retake the pictures in docs/images by following the tutorial in Chromium."""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))
from browser import Tab, chromium, server  # noqa: E402

with server() as url, chromium() as browser:
    tab = Tab(browser, f"{url}/network")

    def take(name, height=800):
        tab.page.set_viewport_size({"width": 1366, "height": height})
        tab.page.mouse.move(0, 0)
        tab.page.wait_for_timeout(2000)
        tab.page.screenshot(path=HERE / "images" / f"{name}.png")

    tab.click("Examples")
    tab.click("Load")
    tab.click("Upload files")
    take("network", 1200)
    tab.open("2 Covariates")
    tab.click("Use none")
    tab.click("Fit and see results")
    tab.shows("follow school")
    tab.open("Choose the model")
    tab.click("Compare values of K")
    take("ladder", 1100)
    tab.open("Explore")
    tab.click("What else is there?")
    take("explore", 1120)
    tab.open("2 Covariates")
    for attribute in ("school", "grade", "gender", "nominations"):
        with tab.acting():
            tab.main.get_by_text(attribute, exact=True).click()
    take("covariates", 660)
    tab.click("Fit and see results")
    tab.shows("follow ethnicity")
    take("results", 900)
    tab.open("Learn")
    tab.click("Why adjust")
    take("learn", 900)
