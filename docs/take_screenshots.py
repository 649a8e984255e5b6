"""Retake the pictures in docs/images by following the tutorial in Chromium."""

import sys
from pathlib import Path

from PIL import Image

from pcabm.datasets.examples import EXAMPLES
from pcabm.datasets.templates import TEMPLATES

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))
from browser import Tab, chromium, server  # noqa: E402

IMAGES = HERE / "images"


def take(tab, name, height):
    tab.page.set_viewport_size({"width": 1366, "height": height})
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_function("!document.querySelector('[data-testid=stToast]')")
    tab.page.wait_for_timeout(2000)
    tab.page.screenshot(path=IMAGES / f"{name}.png")


def switch(tab, *labels):
    for label in labels:
        with tab.acting():
            tab.main.get_by_text(label, exact=True).first.click()


def unfolded(tab, label):
    tab.button(label).click()
    return tab.page.get_by_test_id("stPopoverBody")


def survey(tab):
    tab.upload(0, "class_survey.csv", TEMPLATES["class_survey.csv"])
    title = unfolded(tab, "Rename").locator("input")
    with tab.acting():
        title.fill("Year 9 friendships (simulated)")
        title.press("Enter")
    tab.page.keyboard.press("Escape")
    take(tab, "network", 720)
    switch(tab, "Ties have a direction")
    tab.click("Next: covariates")
    switch(tab, "class", "gender")
    take(tab, "covariates", 810)
    tab.click("Fit and see results")
    tab.shows("follow club")
    take(tab, "survey-results", 800)
    tab.click("No covariates")
    tab.shows("follow class")
    tab.click("Undo")
    switch(tab, "Same club")
    tab.shows("All the nodes are in one community")
    tab.click("Undo")

    tab.open("Choose the model")
    tab.click("Compare values of K")
    tab.shows("best for K = 3")
    take(tab, "ladder", 1040)
    tab.open("Check the fit")
    tab.click("Simulate and compare")
    tab.shows("falls short on the out-degrees and reciprocity")
    take(tab, "checks", 1310)
    tab.click("Can I trust these p-values?")
    tab.click("Add made-up attributes")
    tab.shows("This check cannot settle it")
    tab.click("Try 400 draws")
    tab.shows("These p-values hold up")

    tab.open("3 Fit and results")
    tab.pick("Layout", "By community")
    names = unfolded(tab, "Appearance").get_by_text("Names of nodes")
    with tab.acting():
        names.click()
    tab.page.keyboard.press("Escape")
    tab.open("Save and export")
    tab.click("Preview and save")
    with tab.page.expect_download() as pending:
        tab.page.get_by_role("dialog").get_by_role("button", name="PNG").click()
    figure = Image.open(pending.value.path())
    figure.reduce(2).save(IMAGES / "figure.png")


def school(tab):
    """The pictures for the README, the guide to other structures and the lesson plan."""
    tab.click("Examples")
    tab.click("Load")
    tab.open("2 Covariates")
    tab.click("Use none")
    tab.open("Explore")
    tab.click("Find other structures")
    take(tab, "explore", 960)
    tab.open("2 Covariates")
    switch(tab, "school", "grade", "gender", "nominations")
    tab.click("Fit and see results")
    tab.shows("follow ethnicity")
    take(tab, "results", 768)
    tab.open("Learn")
    tab.click("Why adjust")
    take(tab, "learn", 900)


def study(tab):
    tab.open("Start")
    tab.click("Open the analysis", list(EXAMPLES).index("school_study"))
    take(tab, "study", 900)


with server() as url, chromium() as browser:
    for follow in (survey, school, study):
        follow(Tab(browser, f"{url}/network"))
