"""The app through Streamlit's AppTest, without a browser."""

import html
import json
import re

import pandas as pd
from reference import ROOT
from streamlit.testing.v1 import AppTest

from pcabm.recipes.dataset import Dataset
from pcabm.ui.server import hosting
from pcabm.ui.state.workspace import Workspace

hosting.steady_import_path()


class App:
    def __init__(self, network=None, settings=None):
        self.waits = True
        self.test = AppTest.from_file(hosting.SHELL, default_timeout=120)
        self.space = self.test.session_state["workspace"] = Workspace()
        if network is not None:
            self.space.load(Dataset.of(network), settings)
        self.check(self.test.run())

    def check(self, _):
        """Like a tab that asks for news, it redraws once the jobs under way have ended."""
        assert not self.test.exception
        if self.waits and self.space.tasks:
            assert all(task.job.ended.wait(120) for task in self.space.tasks.values())
            return self.check(self.test.run())
        return self

    def open(self, page):
        return self.check(self.test.switch_page(str(ROOT / "pages" / f"{page}.py")).run())

    def deeper(self, tool):
        """One of the tools beneath Explore's cards, on the fit that is on show."""
        if not any(b.label == "All structures" for b in self.open("explore").test.button):
            self.click("Go deeper", -1)
        return self.set("explore", tool)

    def click(self, label, index=0):
        return self.check(
            [b for b in self.test.button if b.label.startswith(label)][index].click().run()
        )

    def set(self, key, value):
        return self.check(self.widget(key).set_value(value).run())

    def widget(self, key):
        return next(
            e for e in self.test.main if getattr(e, "key", None) == key and hasattr(e, "set_value")
        )

    def upload(self, key, file):
        key = f"{key} {self.test.session_state[f'{key} count']}"
        return self.set(key, (file.name, file.data, "application/octet-stream"))

    def says(self, kind, text):
        """As it is read, without the links to the glossary."""
        values = (element.value for element in getattr(self.test, kind))
        return any(text in re.sub(r"\[([^]]*)\]\(help#[\w-]+\)", r"\1", value) for value in values)

    @property
    def figures(self):
        """The JSON of each figure on the page, the large picture first."""
        sent = (element.proto.bytes for element in self.test.get("bidi_component"))
        charts = (chart.proto for chart in self.test.get("plotly_chart"))
        pictures = [json.dumps(json.loads(spec) | {"id": None}) for spec in sent if spec]
        return pictures + [chart.spec for chart in charts if json.loads(chart.spec)["data"]]

    @property
    def table(self):
        """The table of coefficients, as the page has it."""
        (markup,) = (e.proto.body for e in self.test.get("html") if "<table" in e.proto.body)
        cells = (re.findall("<t[hd] [^>]*>(.*?)</t[hd]>", row) for row in markup.split("<tr>")[1:])
        header, *rows = ([html.unescape(cell).strip() for cell in row] for row in cells)
        return pd.DataFrame(rows, columns=header).set_index(header[0])

    @property
    def fit(self):
        return self.space.current.fit
