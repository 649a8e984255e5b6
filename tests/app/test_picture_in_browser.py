"""The picture and its panels, in Chromium."""

import io
import re
from itertools import combinations
from xml.etree import ElementTree

import awkward
import pandas as pd
import pytest
from awkward import assert_plain
from axe_playwright_python.sync_playwright import Axe
from browser import Tab
from pictures import (
    CHART,
    boxes,
    click_node,
    drawn,
    labels,
    lasso_everything,
    opened,
    panel,
    places,
    rename,
    saved_figure,
)
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg

import pcabm

# The sidebar's list of pages is Streamlit's own markup, and axe faults it.
OURS = ["[data-testid=stMain]"]


def test_click_rename_switch_undo_and_reopen(browser, url):
    survey, tab = pcabm.datasets.class_survey(), opened(browser, url, "class_survey")
    click_node(tab, survey.nodes.index.get_loc("Uma"))
    expect(panel(tab)).to_contain_text("club: Drama")
    expect(panel(tab)).to_contain_text(f"{survey.degree['Uma']} neighbours")
    bright = tab.main.locator(".st-key-picture .scatterlayer .point:not(.faded)")
    expect(bright).to_have_count(int(survey.degree["Uma"]) + 1)
    tab.click("Close")
    expect(bright).to_have_count(survey.n_nodes)

    rename(tab, "Drama", "The actors")
    expect(tab.main.locator(".st-key-picture .legend")).to_contain_text("The actors (19)")
    tab.click("Close")
    before = tab.page.evaluate(f"{CHART}.layout.xaxis.range")
    tab.main.locator(".st-key-what_if").get_by_text("Same class").click()
    expect(tab.main.locator(".st-key-change")).to_contain_text("The communities follow class")
    expect(labels(tab).filter(has_text="9A")).to_be_visible()
    drawn(tab)
    assert tab.page.evaluate(f"{CHART}.layout.xaxis.range") == pytest.approx(before, abs=1e-12)
    tab.click("Undo")
    expect(labels(tab).filter(has_text="The actors")).to_be_visible()

    tab.open("Save and export")
    assert b"The actors" in tab.download("CSV", 1)
    other, saved = Tab(browser, f"{url}/network"), tab.download("Save the project")
    other.click("Open a project")
    other.upload(0, "work.pcabm", saved)
    other.open("Fit and results")
    expect(labels(other).filter(has_text="The actors")).to_be_visible()


def test_the_picture_leads_and_its_names_never_overlap(browser, url):
    tab, numbers, heights = opened(browser, url, "les_miserables"), [], []
    for width, height in [(390, 844), (1366, 768), (1920, 1080)]:
        tab.page.set_viewport_size({"width": width, "height": height})
        tab.painted()
        tab.page.wait_for_function(f"{CHART}.layout.width === {CHART}.clientWidth")
        drawn(tab)
        found = boxes(tab)
        numbers.append(len(found))
        heights.append(max(box["height"] for box in found))
        for a, b in combinations(found, 2):
            # A text's box has some room above and below its letters.
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            assert across <= 0 or min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) < 3
        picture = tab.main.locator(".st-key-picture").bounding_box()
        assert picture["width"] > 0.45 * tab.main.bounding_box()["width"]
    assert 15 < numbers[0] < numbers[1] <= numbers[2]
    # The layout varies with the processor's rounding. In any, a laptop names most of the nodes.
    communities, nodes = 5, 77
    assert numbers[1] - communities > nodes / 2
    # A projector's extra room goes to larger names, if not to more of them.
    assert heights[1] < heights[2]
    with tab.acting():
        tab.main.get_by_text("Fill the page").click()
    picture = tab.main.locator(".st-key-picture").bounding_box()
    assert picture["width"] > 0.9 * tab.main.bounding_box()["width"]


def test_a_new_figure_keeps_the_zoom_and_the_picture_follows_the_theme(browser, url):
    tab = opened(browser, url, "class_survey")
    chart, ranges = tab.main.locator(".st-key-picture .chart"), f"{CHART}.layout.xaxis.range"
    low, high = tab.page.evaluate(ranges)
    with tab.acting():
        chart.locator("[data-title='Zoom in']").click()
    middle = sum(zoomed := tab.page.evaluate(ranges)) / 2
    tab.pick("Colour by", "gender")
    expect(chart.locator(".legendtext")).to_have_count(2)
    drawn(tab)
    left, right = tab.page.evaluate(ranges)
    assert (left + right) / 2 == pytest.approx(middle)
    assert (
        right - left == pytest.approx(zoomed[1] - zoomed[0], rel=0.1) and right - left < high - low
    )
    expect(chart.locator(".legendtext").first).to_have_css("fill", "rgb(28, 36, 48)")
    tab.page.emulate_media(color_scheme="dark")
    expect(chart.locator(".legendtext").first).to_have_css("fill", "rgb(232, 236, 241)")


def test_names_keep_to_their_nodes_while_the_picture_is_dragged(browser, url):
    tab = opened(browser, url, "les_miserables")
    node = str(pcabm.datasets.les_miserables().nodes.index.get_loc("Valjean"))

    def apart():
        name, (x, y) = (
            labels(tab).filter(has_text=re.compile("^Valjean")).bounding_box(),
            places(tab)[node],
        )
        return x, (name["x"] - x, name["y"] - y)

    (start, offset), mouse = apart(), tab.page.mouse
    assert max(map(abs, offset)) < 70
    box = tab.main.locator(".st-key-picture .nsewdrag").bounding_box()
    mouse.move(box["x"] + 5, box["y"] + 5)
    mouse.down()
    for act in (lambda: mouse.move(box["x"] + 65, box["y"] + 45, steps=4), mouse.up):
        act()
        tab.painted()
        assert apart() == (pytest.approx(start + 60, abs=2), pytest.approx(offset, abs=2))


def saved_names(tab):
    texts = ElementTree.fromstring(saved_figure(tab)).iterfind(".//{*}text")
    return {text.text for text in texts if not text.text.endswith(")")}


def test_the_saved_figure_has_the_names_on_the_screen_even_when_zoomed(browser, url):
    tab = opened(browser, url, "les_miserables", viewport={"width": 700, "height": 900})
    whole = set(labels(tab).all_text_contents()) - {""}
    assert saved_names(tab) == whole
    with tab.acting():
        tab.main.locator(".st-key-picture [data-title='Zoom in']").click()
    shown = set(labels(tab).all_text_contents()) - {""}
    assert shown - whole and whole - shown
    assert saved_names(tab) == shown


def test_the_picture_does_not_undo_a_change_of_page_on_a_slow_server(browser, url):
    tab = opened(browser, url, "karate")
    tab.open("1 Network")
    drawn(tab)
    tab.page.evaluate(
        """() => {
          const { send } = WebSocket.prototype, held = [];
          WebSocket.prototype.send = function (message) { held.push([this, message]); };
          window.release = () => {
            WebSocket.prototype.send = send;
            held.forEach(([socket, message]) => socket.send(message));
            return held.length;
          };
        }"""
    )
    tab.main.locator(".st-key-picture [data-title='Zoom in']").dispatch_event("click")
    tab.button("Next: covariates").dispatch_event("click")
    tab.page.set_viewport_size({"width": 1200, "height": 800})
    tab.page.wait_for_timeout(2000)
    # Which of two messages wins is a matter of timing, so only the click's may be sent.
    assert tab.page.evaluate("release()") == 1
    expect(tab.main.get_by_role("heading", name="Covariates", exact=True)).to_be_visible()


def test_awkward_names_stay_text_around_the_picture(browser, url):
    tab = Tab(browser, f"{url}/network")
    for index, file in enumerate(awkward.files()):
        tab.upload(index, file.name.replace("/", ""), file.data)
    tab.click("Next: covariates")
    tab.click("Use every attribute")
    tab.click("Fit and see results")
    drawn(tab)
    for position in (1, 6):
        click_node(tab, awkward.network().nodes.index.get_loc(awkward.NAMES[position]))
        expect(panel(tab)).to_contain_text(awkward.NAMES[position])
        expect(panel(tab)).to_contain_text(awkward.GROUP)
        assert_plain(tab.page)
    tab.click("Close")
    name = "<b>x</b> **bold** $a$ :smile:"
    rename(tab, tab.main.locator(".st-key-picture .legendtext").first.text_content()[:-5], name)
    tab.click("Close")
    with tab.acting():
        tab.main.locator(".st-key-what_if").get_by_text("Gap in").click()
    expect(tab.main.locator(".st-key-change")).to_contain_text(awkward.AGE)
    drawn(tab)
    lasso_everything(tab)
    expect(panel(tab)).to_contain_text("40 nodes picked")
    picked = pd.read_csv(io.BytesIO(tab.download("CSV")), keep_default_na=False)
    assert "'=SUM(A1)" in list(picked["id"]) and name in list(picked["community name"])
    panel(tab).get_by_role("textbox", name="Attribute").fill("<u>mine</u> **x**")
    tab.click("Keep as an attribute")
    for view in ("What explains the ties", "Surprising ties", "Block rates", "Portraits"):
        assert_plain(tab.page)
        tab.click(view)
    assert tab.main.locator(".katex").count() == 0
    tab.open("Compare fits")
    assert_plain(tab.page)


def test_a_link_keeps_the_tabs_earlier_fits_and_help_opens_at_the_word(browser, url):
    tab = opened(browser, url, "karate")
    tab.page.goto(f"{url}/?example=karate&k=auto&covariates=absdiff(degree)")
    with tab.page.expect_popup() as pending:
        tab.main.get_by_role("link", name="evidence").click()
    expect(pending.value.get_by_role("heading", name="Evidence")).to_be_in_viewport()
    tab.open("Compare fits")
    tab.shows("Their ARI is")
    expect(tab.main.locator(".chart").first.locator(".scatterlayer .point")).to_have_count(34)


def linked_and_asking(browser, url):
    """A tab on a second link's results, whose request for its earlier work is held back."""
    tab = opened(browser, url, "karate")
    tab.page.add_init_script(
        """const { send } = WebSocket.prototype;
        WebSocket.prototype.send = function (message) {
          if (!new TextDecoder().decode(message).includes('"earlier"')) send.call(this, message);
          else window.held ??= [this, [...message]];
        };
        window.release = bytes => {
          WebSocket.prototype.send = send;
          if (bytes) window.held[0].send(new Uint8Array(bytes));
        };"""
    )
    tab.page.goto(f"{url}/?example=karate&k=3")
    tab.shows("3 communities")
    # The script that asks loads by itself, and may do so only after the results are drawn.
    tab.page.wait_for_function("!!window.held")
    drawn(tab)
    return tab


def test_a_tab_asks_for_its_earlier_work_only_once_a_link_has_led_to_its_results(browser, url):
    tab = linked_and_asking(browser, url)
    request = BackMsg.FromString(bytes(tab.page.evaluate("held[1]"))).rerun_script
    assert request.context_info.url == f"{url}/fit" and not request.query_string
    with tab.acting():
        tab.page.evaluate("release(held[1])")
    assert tab.page.url == f"{url}/fit"
    tab.open("Start")
    tab.shows("Load your own network")
    tab.open("Compare fits")
    tab.shows("Their ARI is")


def test_a_late_request_for_earlier_work_leaves_the_user_on_the_page_they_chose(browser, url):
    tab = linked_and_asking(browser, url)
    # The request now travels with the next click.
    tab.page.evaluate("release()")
    tab.open("Compare fits")
    assert tab.page.url == f"{url}/compare"
    tab.shows("Their ARI is")


def serious(page, context=None):
    found = Axe().run(page, context).response["violations"]
    return [
        (violation["id"], node["html"], node["failureSummary"])
        for violation in found
        for node in violation["nodes"]
        if violation["impact"] in ("serious", "critical")
    ]


@pytest.mark.parametrize("scheme", ["light", pytest.param("dark", marks=pytest.mark.slow)])
def test_axe_finds_nothing_serious_in_our_own_markup(browser, url, scheme, tmp_path):
    tab = opened(browser, url, "class_survey", color_scheme=scheme)
    assert serious(tab.page, {"include": OURS}) == []
    labels(tab).filter(has_text="Drama").click()
    expect(panel(tab)).to_contain_text("Set apart by")
    tab.painted()
    assert serious(tab.page, {"include": OURS}) == []
    for page in ("Start", "1 Network", "Learn", "Help", "Save and export"):
        tab.open(page)
        tab.painted()
        assert serious(tab.page, {"include": OURS}) == [], page
    (tmp_path / "report.html").write_bytes(tab.download("HTML"))
    tab.page.goto((tmp_path / "report.html").as_uri())
    assert serious(tab.page) == []
    # No name is broken in mid-word, and the page itself never scrolls sideways.
    tab.page.set_viewport_size({"width": 390, "height": 844})
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 390
    lines = (
        "c => { const r = new Range(); r.selectNodeContents(c); return r.getClientRects().length }"
    )
    assert tab.page.evaluate(
        f"[...document.querySelectorAll('th')].every(c => ({lines})(c) <= c.innerText.split(' "
        "').length)"
    )
