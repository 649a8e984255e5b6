"""The order in which the server draws pages."""

import threading

import pytest
from sample_jobs import until

from pcabm.ui import turns


def draw_result(name, drawn, may_end):
    def draw():
        with turns.drawing():
            with turns.waiting():
                pass
            turns.give_way()
            drawn.append(name)
            may_end.wait(60)

    threading.Thread(target=draw, daemon=True).start()


@pytest.fixture
def may_end():
    yield (event := threading.Event())
    event.set()
    until(lambda: not turns._turn and not turns._next.locked())


def test_results_wait_for_a_click_and_then_for_each_other(monkeypatch, may_end):
    monkeypatch.setattr(turns, "_CLICK_SECONDS", 600)
    monkeypatch.setattr(turns, "_TURN_SECONDS", 600)
    drawn = []
    with turns.drawing():
        draw_result("first", drawn, may_end)
        until(lambda: turns._turn)
        draw_result("second", drawn, may_end)
        until(lambda: turns._next.locked())
        turns.give_way()
        assert drawn == []
    assert until(lambda: drawn) == ["first"] and turns._next.locked()
    may_end.set()
    until(lambda: drawn == ["first", "second"])


def test_results_also_wait_while_the_end_of_a_clicks_answer_is_sent(monkeypatch, may_end):
    monkeypatch.setattr(turns, "_SENDING_SECONDS", 600)
    monkeypatch.setattr(turns, "_TURN_SECONDS", 600)
    monkeypatch.setattr(turns, "_clicks", {})
    drawn = []
    with turns.drawing():
        pass
    draw_result("first", drawn, may_end)
    until(lambda: turns._turn)
    assert not may_end.wait(0.2) and drawn == []
    turns._clicks.clear()
    until(lambda: drawn == ["first"])


def test_no_slow_page_holds_up_the_rest(monkeypatch, may_end):
    monkeypatch.setattr(turns, "_TURN_SECONDS", 0.05)
    drawn = []
    with turns.drawing():
        for name in "abc":
            draw_result(name, drawn, may_end)
        until(lambda: len(drawn) == 3)
        assert len(turns._turn) == 3
