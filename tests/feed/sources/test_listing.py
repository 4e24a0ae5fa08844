"""Which files are read, and how they are shared among tasks."""

import gzip
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chargeplan.errors import ChargeplanError
from chargeplan.feed.formats import delimited
from chargeplan.feed.reading import read_pieces
from chargeplan.feed.sources.files import FeedFile, Piece, Store
from chargeplan.feed.sources.tasks import plan_tasks
from tests.feed.fleet import PINGS, ZONE, make_pings, opened, pings_in, read, refusal, text_of, write


def test_stray_files_and_loops_are_passed_over(tmp_path):
    write(tmp_path / "city=x/hour=1/a.csv")
    write(tmp_path / "city=x/hour=1/a.csv.gz", gzip.compress(text_of().encode()))
    for name in (
        "README",
        "readme.txt",
        "_SUCCESS",
        ".a.crc",
        "_temporary/0/a.csv",
        "notes.md",
        "all.tar.xz",
    ):
        write(tmp_path / name, "not pings")
    write(tmp_path / "warehouse/t/_delta_log/0.json", "{}")
    write(tmp_path / "warehouse/t/part-0.parquet", "not pings")
    (tmp_path / "city=x/loop").symlink_to(tmp_path)
    assert read(tmp_path) == sorted(PINGS)


@pytest.mark.parametrize("pattern", ["*/*/a.csv", "**/a.*", "x/[y]", "x/y/?.csv"])
def test_globs(tmp_path, pattern):
    wanted = write(tmp_path / "x/y/a.csv")
    write(tmp_path / "b.csv")
    assert opened(tmp_path / pattern).sources == [str(wanted)]


def test_data_is_not_taken_for_a_stray_by_its_name(tmp_path):
    wanted = [str(write(tmp_path / name)) for name in ("license_plate_1.csv", "notice_board.txt")]
    assert opened(tmp_path).sources == wanted


def test_paths_are_made_absolute_and_may_hold_brackets(tmp_path, monkeypatch):
    wanted = write(tmp_path / "feed [1]/a b.csv")
    monkeypatch.chdir(tmp_path)
    assert opened("feed [1]").sources == opened(wanted.as_uri()).sources == [str(wanted)]
    assert "does not exist" in refusal("missing.csv")


@pytest.mark.parametrize(
    ("pattern", "name"),
    [
        ("{date:%Y/%m/%d}", "2015/10/{:02}/a.csv"),
        ("day={date}", "day=2015-10-{:02}/a.csv"),
        ("{date:%Y}/x-{date:%-m-%-d}.csv", "2015/x-10-{}.csv"),
        ("pings-%Y%m%d%H.*", "pings-201510{:02}07.csv"),
    ],
)
def test_a_date_pattern_takes_the_days_and_their_neighbours(tmp_path, pattern, name):
    paths = {day: str(write(tmp_path / name.format(day))) for day in range(5, 13)}

    def days(first, last):
        sources = opened(tmp_path / pattern, first, last).sources
        return [day for day, path in paths.items() if path in sources]

    assert days("2015-10-08", "2015-10-09") == [7, 8, 9, 10]
    assert days("2015-10-12", "2015-10-12") == [11, 12]
    assert days("2015-10-10", None) == [9, 10, 11, 12]
    assert days(None, "2015-10-06") == [5, 6, 7]
    assert days(None, None) == list(paths)
    with pytest.raises(ChargeplanError, match="no input for 2015-10-13"):
        days("2015-10-12", "2015-10-13")


def test_other_days_folders_are_not_even_listed(tmp_path, monkeypatch):
    for day in range(1, 20):
        write(tmp_path / f"2015-10-{day:02}/a.csv")
    listed, children = [], Store.children
    monkeypatch.setattr(
        Store, "children", lambda store, folder: listed.append(folder) or children(store, folder)
    )
    opened(tmp_path / "{date}", "2015-10-08", "2015-10-08")
    assert [Path(folder).name for folder in listed] == ["2015-10-07", "2015-10-08", "2015-10-09"]


def test_yesterday_is_the_fleets_even_if_the_zone_is_detected(tmp_path):
    today = datetime.now(ZoneInfo(ZONE)).date()
    for back in range(4):
        write(tmp_path / f"{today - timedelta(days=back)}.csv")
    assert opened(
        tmp_path / "{date}.csv", "yesterday", "yesterday", timezone=None
    ).window.last == today - timedelta(days=1)


def test_a_pattern_needs_a_whole_date(tmp_path):
    assert "%Y, %m and %d" in refusal(tmp_path / "{date:%Y-%m}")


@pytest.mark.parametrize("form", ["LF", "CRLF", "UTF-16", "gzip", "Parquet"])
def test_any_cut_of_a_file_gives_each_row_once(tmp_path, monkeypatch, form):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_011)
    pings, path = make_pings(count=700), tmp_path / "a"
    text = text_of(pings=pings)
    if form == "Parquet":
        pq.write_table(
            pa.table(list(zip(*pings, strict=True)), ["id", "time", "lon", "lat"]), path, row_group_size=99
        )
    else:
        forms = {
            "CRLF": text.replace("\n", "\r\n"),
            "UTF-16": text.encode("utf-16"),
            "gzip": gzip.compress(text.encode()),
        }
        write(path, forms.get(form, text))
    feed, file = opened(path), FeedFile(Store(), str(path), path.stat().st_size)
    cuts = [0, *range(5000, 5060), file.size - 1, file.size]
    pieces = [Piece(file, start, end) for start, end in pairwise(cuts)]
    batches = list(read_pieces(pieces, feed.layout))
    assert pings_in(batches) == sorted(pings)
    assert not any(batch.malformed_lines or batch.unreadable.any() for batch in batches)


@pytest.mark.parametrize(
    ("sizes", "count"), [([150 << 20] * 48, 20), ([7 << 30], 20), ([70_000] * 5000, 2), ([900], 1)]
)
def test_tasks_are_few_even_and_cover_every_byte(sizes, count):
    files = [FeedFile(Store(), f"{number}.csv", size) for number, size in enumerate(sizes)]
    tasks = plan_tasks(files, cores=2)
    loads = [sum(piece.end - piece.start for piece in task) for task in tasks]
    assert (len(tasks), sum(loads)) == (count, sum(sizes))
    assert max(loads) < 1.05 * min(loads)
