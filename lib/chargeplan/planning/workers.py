"""Run independent tasks side by side."""

import os
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from chargeplan.progress import progress


class Task(NamedTuple):
    run: Callable[[Callable[[], None]], Any]
    """Takes a function to call after each step. It can be pickled."""
    steps: int
    shares: Hashable = None
    """Equal for tasks that hold the same large arrays. A cluster sends those tasks together."""

    def attempt(self, advance: Callable[[], None]) -> Any:
        """The result, or the error: one task's must not lose the others."""
        try:
            return self.run(advance)
        except Exception as error:
            return error


# Takes the work's name and the tasks. Returns what each `attempt` gave, under the same keys in the same order.
Workers = Callable[[str, Mapping[Any, Task]], dict[Any, Any]]


def on_all_cores(work: str, tasks: Mapping[Any, Task]) -> dict[Any, Any]:
    """In threads: the compiled loops release the GIL, and the tracks need no copy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return in_threads(cores or 1, work, tasks)


def in_threads(count: int, work: str, tasks: Mapping[Any, Task]) -> dict[Any, Any]:
    pool = ThreadPoolExecutor(count)
    with progress(work, sum(task.steps for task in tasks.values())) as shown:
        is_interrupted = False

        def advance() -> None:
            if is_interrupted:
                raise InterruptedError
            shown.advance()

        try:
            return dict(zip(tasks, pool.map(lambda task: task.attempt(advance), tasks.values()), strict=True))
        finally:
            is_interrupted = True
            pool.shutdown(cancel_futures=True)
