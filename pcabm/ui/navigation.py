"""The pages, and links between them."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NoReturn

import streamlit as st

_PACKAGE = Path(__file__).resolve().parents[1]
APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent

SECTIONS = {
    "": {"start": ("Start", "home")},
    "Analyse": {
        "network": ("1 Network", "hub"),
        "covariates": ("2 Covariates", "tune"),
        "fit": ("3 Fit and results", "scatter_plot"),
    },
    "Go further": {
        "choose": ("Choose the model", "rule"),
        "check": ("Check the fit", "fact_check"),
        "explore": ("Explore", "layers"),
        "compare": ("Compare fits", "compare_arrows"),
    },
    "Share": {"save": ("Save and export", "download")},
    "Understand": {"learn": ("Learn", "school"), "help": ("Help", "question_mark")},
}
_PAGES = {name: details for section in SECTIONS.values() for name, details in section.items()}


@cache
def asset(name: str) -> str:
    return (APP_FOLDER / "assets" / name).read_text("utf-8")


def arrive_at(current: st.Page) -> None:
    """``assets/page.js`` starts each new page at its top, for the eye and for the keyboard."""
    st.components.v2.component("page", js=asset("page.js"))(key="page", data=current.title)


def page(name: str) -> st.Page:
    title, icon = _PAGES[name]
    script = APP_FOLDER / "pages" / f"{name}.py"
    return st.Page(script, title=title, icon=f":material/{icon}:", default=name == "start")


def link(name: str, label: str) -> None:
    st.page_link(page(name), label=label, icon=":material/arrow_forward:")


def go(name: str) -> NoReturn:
    st.switch_page(page(name))


def next_step(name: str, label: str) -> None:
    if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
        go(name)
