import io
import logging
import sys

import pytest

from chargeplan import progress as module
from chargeplan.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def stderr_at(monkeypatch):
    def attach(stream, level):
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(module, "FIRST_BAR_SECONDS", 0)
        monkeypatch.setattr(module, "log", logging.Logger("progress", level))
        module.log.addHandler(logging.StreamHandler(stream))
        return stream

    return attach


def test_an_hour_of_work_leaves_a_few_plain_lines_in_a_log(stderr_at, monkeypatch):
    stream = stderr_at(io.StringIO(), logging.INFO)
    monkeypatch.setattr(module, "monotonic", iter(range(3601)).__next__)
    with progress("Counting", 3600, "sheep") as shown:
        for _ in range(3600):
            shown.advance()
    expected = [f"Counting: {n:,} of 3,600 sheep after {n} s" for n in (10 * 2**k for k in range(9))]
    assert stream.getvalue().splitlines() == expected


def test_a_terminal_gets_a_bar_that_leaves_no_line(stderr_at):
    stream = stderr_at(Terminal(), logging.INFO)
    with progress("Counting", 4, "sheep") as shown:
        shown.advance()
    assert "0/4 sheep" in stream.getvalue()
    assert "\n" not in stream.getvalue()


def test_a_caller_who_asked_for_no_log_sees_no_bar(stderr_at):
    stream = stderr_at(Terminal(), logging.WARNING)
    with progress("Counting", 4) as shown:
        shown.advance()
    assert stream.getvalue() == ""
