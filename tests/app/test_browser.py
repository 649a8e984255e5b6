"""The app in Chromium."""

import io
import os
import subprocess
import sys
import tomllib
import zipfile

import awkward
import numpy as np
import pandas as pd
import planted
from awkward import assert_plain
from browser import ROOT, Tab, server, workers_paused
from playwright.sync_api import expect

import pcabm
from tests.io import layouts


def test_from_a_cold_deep_link_to_downloads_with_awkward_names(browser, tmp_path):
    expected = pcabm.fit(
        awkward.network(), awkward.TERMS, "auto", degree_corrected=True, family="auto"
    )
    with server() as cold:
        tab = Tab(browser, f"{cold}/fit")
        tab.shows("Load a network first")
        with tab.acting():
            tab.main.get_by_text("Go to Network").click()
        for index, file in enumerate(awkward.files()):
            tab.upload(index, file.name.replace("/", ""), file.data)
        tab.shows(awkward.LEVELS[0][:20])
        assert_plain(tab.page)
        tab.click("Next: covariates")
        tab.click("Use every attribute")
        tab.shows(f"the same {awkward.GROUP}?")
        assert_plain(tab.page)
        tab.click("Fit and see results")
        tab.shows("2 communities, of 20 and 20 nodes")
        tab.shows(f"Pairs with the same {awkward.GROUP} tie with")
        table = pd.read_csv(io.BytesIO(tab.download("CSV")), index_col=0)
        np.testing.assert_allclose(table["t"], expected.coefficients["t"], rtol=1e-9)

        tab.pick("Find a node", awkward.NAMES[0])
        tab.shows(awkward.NAMES[0])
        tab.main.locator(".scatterlayer .point").first.hover(force=True)
        expect(tab.main.locator(".hovertext")).to_contain_text(awkward.NAMES[0])
        for name, clicks in [
            ("Choose the model", ["Compare values of K", "Which covariates", "Select covariates"]),
            (
                "Check the fit",
                [
                    "Simulate and compare",
                    "Can I trust these p-values?",
                    "Add made-up attributes",
                ],
            ),
            (
                "Explore",
                [
                    "Find other structures",
                    "Go deeper",
                    "Layers",
                    "What else is there?",
                    "Hide one attribute",
                    "Hide one attribute at a time",
                    "Other methods",
                    "Run all methods",
                ],
            ),
            ("Compare fits", ["Regression table", "History"]),
            ("Save and export", []),
        ]:
            assert_plain(tab.page)
            tab.open(name)
            for label in clicks:
                assert_plain(tab.page)
                tab.click(label)
        assert tab.main.locator(".katex").count() == 0
        project = pcabm.open_project(tab.download("Save the project"))
        assert project.fits["Fit 1"].labels.equals(expected.labels)
        (tmp_path / "report.html").write_bytes(tab.download("HTML"))
        assert all(request.startswith((cold, "data:", "blob:")) for request in tab.requests)

    report = browser.new_context(offline=True).new_page()
    report.goto((tmp_path / "report.html").as_uri())
    assert_plain(report)
    text = report.inner_text("body")
    assert all(term in text for term in awkward.TERMS) and "Seed 0" in text and "Huang" in text
    widths = report.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5 and min(widths) > 0


def test_a_reload_keeps_the_work_and_nobody_else_sees_it(browser, url):
    tab = Tab(browser, url)
    tab.click("Open the analysis", 1)
    tab.page.reload()
    tab.shows("2 communities, of 18 and 16 nodes")
    Tab(browser, tab.page.url).shows("Load a network first")
    second_tab = tab.page.context.new_page()
    second_tab.goto(tab.page.url)
    expect(second_tab.get_by_text("Load a network first")).to_be_visible()
    tab.page.evaluate("sessionStorage.setItem('pcabm', 'from before a restart')")
    tab.page.reload()
    tab.shows("earlier work is gone")


def test_a_duplicated_tab_and_its_original_each_keep_their_work(browser, url):
    tab = Tab(browser, url)
    tab.click("Open the analysis", 1)
    # Like "Duplicate tab", this gives the new one a copy of the session storage.
    with tab.page.expect_popup() as pending:
        tab.page.evaluate("window.open(location.href)")
    twin = pending.value
    expect(twin.get_by_text("Fit 1: 2 communities")).to_be_visible()
    twin.locator(".st-key-what_if").get_by_text("Same club").click()
    expect(twin.get_by_text("Fit 2:")).to_be_visible()
    tab.page.reload()
    tab.shows("Fit 1: 2 communities, of 18 and 16 nodes")
    twin.reload()
    expect(twin.get_by_text("Fit 2:")).to_be_visible()


def test_a_job_carries_on_across_pages_and_reloads(browser, url):
    tab = Tab(browser, url)
    tab.click("Open the analysis", 1)
    set_number(tab, "Communities (K)", 3)
    tab.waits, sidebar = False, tab.page.get_by_test_id("stSidebar")
    with workers_paused(url):
        tab.button("Fit").click()
        expect(tab.button("Cancel")).to_be_visible()
        tab.open("Compare fits")
        expect(sidebar.get_by_text("The fit", exact=True)).to_be_visible()
        tab.page.reload()
        expect(sidebar.get_by_text("The fit", exact=True)).to_be_visible()
        tab.shows("Fit a second model")
    tab.shows("Their ARI is")
    expect(sidebar.get_by_text("The fit", exact=True)).to_have_count(0)
    assert tab.page.url == f"{url}/compare"


def test_a_setting_shows_the_same_on_every_page(browser, url):
    tab = Tab(browser, url)
    tab.click("Open the analysis", 2)
    for page in ("2 Covariates", "3 Fit and results"):
        tab.open(page)
        expect(tab.main.get_by_label("Communities (K)")).to_have_value("5")


def test_layers_appear_as_they_are_found_and_cancel_loses_nothing(browser, url):
    tab = Tab(browser, url)
    tab.click("Open the analysis", 3)
    tab.open("Explore")
    tab.click("Go deeper into Fit 1")
    tab.click("Layers")
    tab.button("What else is there?").click()
    tab.shows("Not yet tested")
    with workers_paused(url):
        expect(tab.main.locator(".js-plotly-plot").first).to_be_visible()
        tab.button("Cancel").click()
        expect(tab.page.get_by_text("Cancelled")).to_be_visible()
    expect(tab.main.get_by_text("This split improves")).to_have_count(0)
    tab.open("Fit and results")
    tab.shows("Fit 1: 4 communities")


def test_the_wheel_works_in_another_folder(browser, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    env = {"PYTHONPATH": str(tmp_path / "site")}
    where = [sys.executable, "-c", "import pcabm.ui.navigation as n; print(n.APP_FOLDER)"]
    assert str(tmp_path) in subprocess.check_output(
        where, cwd=tmp_path, env=os.environ | env, text=True
    )
    with server(("-m", "pcabm"), tmp_path, env) as address:
        tab = Tab(browser, f"{address}/network")
        tab.open("Start")
        tab.click("Open the analysis", 3)
        tab.shows("node-clustered standard errors")
        # The theme comes from the same file as the loopback and privacy settings.
        expect(tab.button("Fit")).to_have_css("background-color", "rgb(27, 108, 163)")


def test_the_app_is_private_by_default():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    assert config["server"]["address"] == "127.0.0.1"
    assert config["browser"]["gatherUsageStats"] is False


def uploaded(browser, url, network):
    tab = Tab(browser, f"{url}/network")
    for index, content in enumerate(planted.files(network)):
        tab.upload(index, ("ties.csv", "nodes.csv")[index], content)
    return tab


def set_number(tab, label, value):
    field = tab.main.get_by_role("spinbutton", name=label)
    field.fill(str(value))
    with tab.acting():
        field.press("Enter")


def report_of(tab):
    tab.open("Save and export")
    return tab.download("HTML").decode()


def test_a_directed_network_from_upload_to_report(browser, url):
    network = planted.cycle(0).with_attribute("age", pd.Series(np.arange(150) // 3 % 17 + 20))
    tab = uploaded(browser, url, network)
    tab.shows(f"{network.reciprocity:.0%}")
    tab.shows("plainly have a direction")
    with tab.acting():
        tab.main.get_by_text("Ties have a direction").first.click()
    tab.shows(f"{network.n_ties:,}")
    expect(tab.main.get_by_text("plainly have a direction")).to_have_count(0)
    tab.click("Next: covariates")
    tab.click("Higher", 1)
    tab.shows("to a node that is higher in age?")
    tab.click("Sender", 1)
    set_number(tab, "Communities (K)", 3)
    tab.click("Fit and see results")
    tab.shows("The communities follow group")
    tab.shows("Raising the sender's age")
    report = report_of(tab)
    assert "directed ties" in report and "higher(age)" in report and "are returned" in report


def test_a_forms_export_from_upload_to_coefficients(browser, url):
    table = layouts.google_checkboxes(layouts.random_class(0, n=21)).iloc[:-1]
    pupil, friends = table["pupil"][0], "Who are your friends?"
    table.loc[1, friends] += f", {pupil}e"
    tab = Tab(browser, f"{url}/network")
    tab.upload(0, "Friends (Responses).csv", table.to_csv(index=False).encode())
    tab.shows("2 people did not answer")
    with tab.acting():
        tab.main.get_by_text(f"“{pupil}e” is").click()
    tab.shows("1 person did not answer")
    tab.click("Next: covariates")
    tab.click("Use every attribute")
    tab.click("Fit and see results")
    assert "same(house)" in report_of(tab)
