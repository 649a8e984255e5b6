"""The order in which the server draws pages."""

import threading

import pytest
from sample_jobs import until

from pcabm.ui.server import priority


def draw_result(name, drawn, may_end):
    def draw():
        with priority.drawing():
            with priority.waiting():
                pass
            priority.give_way()
            drawn.append(name)
            may_end.wait(60)

    threading.Thread(target=draw, daemon=True).start()


@pytest.fixture
def may_end():
    yield (event := threading.Event())
    event.set()
    until(lambda: not priority._turn and not priority._next.locked())


def test_results_wait_for_a_click_and_then_for_each_other(monkeypatch, may_end):
    monkeypatch.setattr(priority, "_CLICK_SECONDS", 600)
    monkeypatch.setattr(priority, "_TURN_SECONDS", 600)
    drawn = []
    with priority.drawing():
        draw_result("first", drawn, may_end)
        until(lambda: priority._turn)
        draw_result("second", drawn, may_end)
        until(lambda: priority._next.locked())
        priority.give_way()
        assert drawn == []
    assert until(lambda: drawn) == ["first"] and priority._next.locked()
    may_end.set()
    until(lambda: drawn == ["first", "second"])


def test_results_also_wait_while_the_end_of_a_clicks_answer_is_sent(monkeypatch, may_end):
    monkeypatch.setattr(priority, "_SENDING_SECONDS", 600)
    monkeypatch.setattr(priority, "_TURN_SECONDS", 600)
    monkeypatch.setattr(priority, "_clicks", {})
    drawn = []
    with priority.drawing():
        pass
    draw_result("first", drawn, may_end)
    until(lambda: priority._turn)
    assert not may_end.wait(0.2) and drawn == []
    priority._clicks.clear()
    until(lambda: drawn == ["first"])


def test_no_slow_page_holds_up_the_rest(monkeypatch, may_end):
    monkeypatch.setattr(priority, "_TURN_SECONDS", 0.05)
    drawn = []
    with priority.drawing():
        for name in "abc":
            draw_result(name, drawn, may_end)
        until(lambda: len(drawn) == 3)
        assert len(priority._turn) == 3
