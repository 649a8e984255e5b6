"""Wrong files, second tries, a phone and a keyboard, in Chromium."""

import io
from xml.etree import ElementTree

import classroom
import numpy as np
import pandas as pd
from browser import Tab
from pictures import click_node, drawn, labels, opened, saved_figure
from playwright.sync_api import expect

import pcabm
from pcabm.io import Upload

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 390, "height": 760}, "is_mobile": True, "has_touch": True}


def put(tab, box, file):
    tab.upload(box, file.name, file.data)


def has_nodes(tab, number):
    expect(tab.main.get_by_test_id("stMetricValue").first).to_have_text(str(number))


def test_the_file_in_each_box_is_replaced_and_no_edit_is_lost(browser, url):
    tab = Tab(browser, f"{url}/network")
    put(tab, 0, classroom.ties(misspelt=True))
    put(tab, 1, classroom.nodes())
    tab.tick("“Rosalnd” is")
    tab.pick("is one of", "7a")
    for box in (0, 1):
        put(tab, box, classroom.PDF)
        tab.shows("Nothing has changed")
        has_nodes(tab, 16)
    tab.tick("Ties have a direction")
    expect(tab.main.get_by_role("checkbox", name="“Rosalnd” is")).to_be_checked()
    put(tab, 0, classroom.ties(extra=2))
    tab.shows("Merging 'Rosalnd'")
    put(tab, 1, classroom.german_nodes())
    has_nodes(tab, 16)
    expect(tab.main.get_by_text("plainly have a direction")).to_have_count(0)
    tab.pick("Treat as numbers", "age")
    tab.click("Treat 'k.A.' as missing")
    put(tab, 0, classroom.other_study())
    tab.shows("What is it?")
    tab.click("Another network")
    has_nodes(tab, 24)
    expect(tab.main.get_by_text("nodes.csv")).to_have_count(0)
    tab.click("Undo")
    tab.shows("In use: nodes.csv")

    tab.open("2 Covariates")
    tab.main.get_by_text("Add values that you have").click()
    for file in (classroom.distances(1), classroom.PDF, classroom.distances(2)):
        put(tab, 0, file)
        tab.shows("is a PDF" if file is classroom.PDF else "In use: km.csv")
    tab.open("Save and export")
    saved = Upload("work.pcabm", tab.download("Save the project"))
    network = pcabm.open_project(saved.data).network
    assert network.directed and network.n_nodes == 16 and network.nodes["age"].max() == 13
    assert np.nanmax(network.pairs["km"].values) > 25

    other = Tab(browser, f"{url}/network")
    other.click("Open a project")
    put(other, 0, classroom.PDF)
    other.shows("is not a pcabm project")
    put(other, 0, saved)
    other.click("Upload files")
    put(other, 0, saved)
    other.shows("In use: edges.csv")
    has_nodes(other, 16)


def test_a_link_repeats_a_demo_after_a_change_of_demo(browser, url):
    teacher = Tab(browser, f"{url}/learn")
    teacher.click("Repeated samples")
    figures, seen = teacher.main.get_by_test_id("stMetricValue"), []
    for slider in ("Random draw", "Nodes"):
        seen.append(figures.all_inner_texts())
        with teacher.acting():
            teacher.main.get_by_role("slider", name=slider).press("ArrowRight")
    assert len({*map(tuple, seen), tuple(figures.all_inner_texts())}) == 3
    student = Tab(browser, teacher.page.url)
    expect(student.main.get_by_test_id("stMetricValue")).to_have_text(figures.all_inner_texts())


def test_with_names_off_a_saved_figure_names_and_fades_nobody(browser, url):
    tab, novel = opened(browser, url, "les_miserables"), pcabm.datasets.les_miserables()
    tab.button("Appearance").click()
    with tab.acting():
        tab.page.get_by_text("Names of nodes").click()
    tab.page.keyboard.press("Escape")
    expect(labels(tab).filter(has_text="Valjean")).to_have_count(0)
    drawn(tab)
    before = saved_figure(tab)
    with tab.acting():
        click_node(tab, novel.nodes.index.get_loc("Valjean"))
    drawn(tab)
    picked, highlighted = saved_figure(tab), saved_figure(tab, highlight=True)
    assert picked == before != highlighted
    for content in (picked, highlighted):
        texts = ElementTree.fromstring(content).iterfind(".//{*}text")
        words = {word for text in texts for word in text.text.split()}
        assert "Community" in words and words.isdisjoint(novel.nodes.index)


def test_a_laptop_shows_the_whole_result_even_without_streamlits_plotly(browser, url):
    hiding = "Object.defineProperty(window, 'Plotly', { get() {}, set() {} })"
    tab = Tab(browser, f"{url}/?example=school", hiding, **LAPTOP)
    drawn(tab)
    assert any(request.endswith("pcabm-plotly.js") for request in tab.requests)
    expect(tab.main.locator(".st-key-picture .scatterlayer .point")).to_have_count(777)
    table = tab.main.locator(".published table")
    finding = tab.main.get_by_text("The communities follow ethnicity")
    for part in (finding, table, tab.main.locator(".st-key-picture .chart")):
        expect(part).to_be_in_viewport(ratio=0.99)
    shown = table.locator("tbody td[data-heading=t]").all_inner_texts()
    assert shown == [f"{t:.2f}" for t in pd.read_csv(io.BytesIO(tab.download("CSV")))["t"]]


def test_on_a_phone_pages_open_at_their_top_and_nothing_is_cut_off(browser, url):
    tab = Tab(browser, url, **PHONE)
    with tab.acting():
        tab.button("Open the analysis", 7).tap()
    expect(tab.main.get_by_role("heading", name="Fit and results")).to_be_in_viewport()
    drawn(tab)
    with tab.acting():
        tab.main.locator(".scatterlayer .point").nth(5).tap(force=True)
    expect(tab.main.locator(".hovertext")).to_have_count(0)

    def furthest(selector):
        edges = "all => Math.max(...all.map(one => one.getBoundingClientRect().right))"
        return tab.main.locator(selector).evaluate_all(edges)

    assert 200 < furthest(".published td") <= 390
    tab.page.get_by_test_id("stExpandSidebarButton").tap()
    tab.open("Compare fits")
    expect(tab.page.get_by_test_id("stSidebarNav")).not_to_be_in_viewport()
    tab.click("History")
    assert 100 < furthest("[class*=st-key-history] :is(button, p, input)") <= 390


def presses_to(tab, target):
    """Press Tab until this control has the focus."""
    for presses in range(60):
        if target.evaluate("it => it.contains(document.activeElement)"):
            return presses
        tab.page.keyboard.press("Tab")
    raise AssertionError(f"{target} cannot be reached")


def test_the_main_job_is_short_by_keyboard_and_labels_are_plain(browser, url):
    tab, presses = Tab(browser, url), []

    def press(target):
        presses.append(presses_to(tab, target))
        with tab.acting():
            tab.page.keyboard.press("Enter")

    presses.append(presses_to(tab, tab.page.get_by_role("button", name="Skip the menu")))
    tab.page.keyboard.press("Enter")
    press(tab.button("Load your own network"))
    for box, file in enumerate([classroom.ties(), classroom.nodes(**{"a_*b*": list("xyz") * 8})]):
        presses.append(presses_to(tab, tab.main.get_by_test_id("stFileUploaderDropzone").nth(box)))
        put(tab, box, file)
    press(tab.button("Next: covariates"))
    for name in ("class", "a_*b*"):
        expect(tab.main.get_by_label(name, exact=True)).to_have_count(1)
    presses.append(presses_to(tab, tab.button("Use every attribute")))
    with tab.acting():
        tab.page.keyboard.press("Enter")
    press(tab.button("Fit and see results"))
    tab.shows("Fit 1:")
    assert sum(presses) <= 30
