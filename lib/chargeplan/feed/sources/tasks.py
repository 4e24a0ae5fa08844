"""Share the files of a feed among Spark tasks."""

import math

from chargeplan.feed.sources.archives import ZipStore
from chargeplan.feed.sources.files import FeedFile, Piece

# Work is counted in bytes of plain text.
_LEAST_WORK = 16 << 20
_MOST_WORK = 384 << 20
_WORK_TO_OPEN = 64 << 10
_LEAST_PIECE = 4 << 20
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".lz4", ".zip", ".xlsx")


def plan_tasks(files: list[FeedFile], cores: int, work_per_byte: float = 1) -> list[list[Piece]]:
    """Runs of neighbouring files of about equal work, in whole waves of the cores. Large files are cut."""
    total = sum(file.size * work_per_byte + _WORK_TO_OPEN for file in files)
    count = min(cores * math.ceil(total / (cores * _MOST_WORK)), math.ceil(total / _LEAST_WORK))
    share = total / count
    tasks: list[list[Piece]] = [[] for _ in range(count)]
    done = 0.0
    for file in files:
        work = file.size * work_per_byte + _WORK_TO_OPEN
        cuts = [0]
        if (
            work > share / 8
            and not file.path.lower().endswith(_COMPRESSED)
            and not isinstance(file.store, ZipStore)
        ):
            for task in range(int(done / share) + 1, int((done + work) / share) + 1):
                cut = int((task * share - done) / work * file.size)
                if cuts[-1] + _LEAST_PIECE <= cut <= file.size - _LEAST_PIECE:
                    cuts.append(cut)
        for start, end in zip(cuts, [*cuts[1:], file.size], strict=True):
            middle = done + work * (start + end) / 2 / file.size
            tasks[min(int(middle / share), count - 1)].append(Piece(file, start, end))
        done += work
    return [task for task in tasks if task]
