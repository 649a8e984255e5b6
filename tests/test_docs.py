"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex

import pytest
from reference import ROOT

from pcabm.cli import main
from pcabm.datasets.templates import TEMPLATES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def beside_the_templates(tmp_path, monkeypatch):
    for name, content in TEMPLATES.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_python_examples(page, beside_the_templates, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert "Joint estimates" in capsys.readouterr().out


def test_command_examples(beside_the_templates):
    commands = "".join(blocks("docs/api.md", "sh")).splitlines()
    assert [main(shlex.split(command)[1:]) for command in commands] == [0, 0, 0, 0]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")
        ):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
            if anchor:
                text = (page.parent / target).read_text("utf-8").lower().replace(" ", "-")
                assert f"#-{anchor}\n" in text, f"{page.name} links to {target}#{anchor}"
