"""Show how far long work has got: a bar on a terminal, and a few plain lines in a log."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

log = logging.getLogger(__name__)

FIRST_BAR_SECONDS = 1.0
# Each line comes twice as late as the one before, so an hour's work leaves nine.
FIRST_LINE_SECONDS = 10.0


class Progress:
    """A count of the work done. Without a bar, it is logged now and then."""

    def __init__(self, work: str, total: int, unit: str, bar: tqdm | None) -> None:
        self._work, self._done, self._total, self._unit, self._bar = work, 0, total, unit, bar
        self._started, self._next_line = monotonic(), FIRST_LINE_SECONDS

    def advance(self, steps: int = 1) -> None:
        self.show(self._done + steps, self._total)

    def show(self, done: int, total: int) -> None:
        """For work whose total comes to light as it goes."""
        self._done, self._total = done, total
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif (seconds := monotonic() - self._started) >= self._next_line:
            self._next_line = 2 * seconds
            log.info(
                "%s: %s of %s %s after %.0f s", self._work, f"{done:,}", f"{total:,}", self._unit, seconds
            )


@contextmanager
def progress(work: str, total: int = 0, unit: str = "steps") -> Iterator[Progress]:
    """Quick work shows nothing, and so does any work unless chargeplan's log is at INFO."""
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        yield Progress(work, total, unit, None)
        return
    package = logging.getLogger("chargeplan")
    with (
        logging_redirect_tqdm([package] if package.handlers else []),
        tqdm(
            desc=work,
            total=total,
            unit=unit,
            leave=False,
            miniters=0,
            delay=FIRST_BAR_SECONDS,
            bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt} {unit} [{elapsed}]",
        ) as bar,
    ):
        yield Progress(work, total, unit, bar)
