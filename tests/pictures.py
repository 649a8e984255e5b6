"""The large picture, as a person in a browser uses it."""

from pathlib import Path

from browser import Tab
from playwright.sync_api import expect

CHART = "document.querySelector('.st-key-picture .js-plotly-plot')"


def opened(browser, url, example, **options):
    tab = Tab(browser, f"{url}/?example={example}", **options)
    drawn(tab)
    return tab


def drawn(tab):
    """Wait until the script has fitted the picture to its place, with what is picked."""
    tab.page.wait_for_function(
        f"""() => {{
          const [pick, view, magnify] = JSON.parse({CHART}?.state ?? '[]');
          const width = {CHART}?.querySelector('.nsewdrag')?.getAttribute('width');
          const {{ data, busy }} = window.pcabmPicture ?? {{}};
          return view && !busy && pick === data.pick && Math.abs(view.width * magnify - width) < 1;
        }}"""
    )


def labels(tab):
    return tab.main.locator(".st-key-picture .labels > :not([hidden])")


def boxes(tab):
    return labels(tab).evaluate_all("all => all.map(text => text.getBoundingClientRect().toJSON())")


def places(tab):
    """By node, where it is on the screen."""
    return tab.page.evaluate(
        f"""Object.fromEntries([...{CHART}.querySelectorAll('.scatterlayer .point')].map(point => {{
          const box = point.getBoundingClientRect();
          return [point.__data__.data, [box.x + box.width / 2, box.y + box.height / 2]];
        }}))"""
    )


def in_view(tab):
    tab.main.locator(".st-key-picture").evaluate("it => it.scrollIntoView({block: 'center'})")


def click_node(tab, position):
    drawn(tab)
    in_view(tab)
    x, y = places(tab)[str(position)]
    tab.page.mouse.move(x, y)
    expect(tab.main.locator(".hovertext")).to_be_visible()
    tab.page.mouse.click(x, y)


def panel(tab):
    return tab.main.locator(".st-key-panel")


def rename(tab, label, name):
    labels(tab).filter(has_text=label).click()
    field = panel(tab).get_by_role("textbox", name="Rename")
    expect(field).to_have_value(label)
    field.fill(name)
    field.press("Enter")
    expect(labels(tab).filter(has_text=name)).to_be_visible()


def lasso_everything(tab):
    tab.main.locator("[data-title='Lasso Select']").click()
    in_view(tab)
    box, mouse = tab.main.locator(".st-key-picture .nsewdrag").bounding_box(), tab.page.mouse
    mouse.move(box["x"] + 2, box["y"] + 2)
    mouse.down()
    for across, down in [(1, 0), (1, 1), (0, 1), (0, 0.1)]:
        mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"], steps=4)
    mouse.up()


def saved_figure(tab, highlight=False):
    """The SVG, by way of its preview."""
    tab.click("Save figure")
    dialog = tab.page.get_by_role("dialog")
    if highlight:
        with tab.acting():
            dialog.get_by_text("Highlight what is picked").click()
    expect(dialog.get_by_alt_text("A preview")).to_be_visible()
    with tab.page.expect_download() as pending:
        dialog.get_by_role("button", name="SVG").click()
    dialog.get_by_role("button", name="Close").click()
    expect(dialog).to_have_count(0)
    return Path(pending.value.path()).read_bytes()
