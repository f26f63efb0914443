"""Progress is a bar on a terminal, and a few plain lines anywhere else."""

import sys

import numpy as np

from fga_mpi.process import log


def work_for_an_hour(monkeypatch):
    shown = log.Log(active=True)
    for second in range(3600):
        monkeypatch.setattr(log.time, "monotonic", lambda second=second: float(second))
        shown.progress(np.float64(second) / 3600, "event 'a'")
    shown.end_progress()


def test_a_log_gets_few_lines_with_the_time_left(monkeypatch, capsys):
    work_for_an_hour(monkeypatch)
    text = capsys.readouterr().out
    assert 10 < text.count("\n") < 50 and "\r" not in text and "min left" in text


def test_a_terminal_gets_one_line_that_is_drawn_again(monkeypatch, capsys):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    work_for_an_hour(monkeypatch)
    text = capsys.readouterr().out
    assert "\n" not in text and "\r 50% |" in text


def test_many_warnings_are_all_kept_and_few_shown(capsys):
    shown = log.Log(active=True)
    shown.warn(f"number {i // 2}" for i in range(200))
    assert len(shown.warnings) == 100 and capsys.readouterr().err.count("\n") == 21
