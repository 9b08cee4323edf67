import time

import pytest
from rich.progress import Progress

from taur_gym.cli.output import progress_bar
from taur_gym.support.progress import tracked, tracking


@pytest.fixture
def screen(monkeypatch):
    """Pretends a terminal, and gives the words of each line that the bars show."""
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    bars, start = [], Progress.start
    monkeypatch.setattr(Progress, "start", lambda bar: bars.append(bar) or start(bar))

    def lines():
        drawn = bars[0].console.render_lines(bars[0].get_renderable())
        texts = ("".join(part.text for part in line) for line in drawn)
        return [[word for word in text.split() if word[0].isalnum()] for text in texts]

    return lines


def test_tracked_work_has_a_bar_while_it_lasts(screen):
    with progress_bar(), tracking("tuning", 5) as advance:
        advance(2)
        shown = [[line[:2] for line in screen()[1:]] for _ in tracked("planning", "ab")]
        assert shown == [[["tuning", "2/5"], ["planning", f"{done}/2"]] for done in (0, 1)]
        assert len(screen()) == 2
    assert [len(screen()) for _ in tracked("later", "a")] == [1]


def test_the_clock_runs_on_after_a_stage_is_finished(screen, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("rich.console.monotonic", lambda: time.monotonic() + now[0])
    with progress_bar() as update:
        update("equal", 3, 3)
        now[0] = 3600
        assert screen()[0][-1].startswith("1:00:")
