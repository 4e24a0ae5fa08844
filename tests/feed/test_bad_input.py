"""Bad rows are handed on and counted; bad files stop the run."""

import gzip
import io
import json
import lzma
import random

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chargeplan.feed.detection.preview import preview
from chargeplan.feed.formats.streams import MAX_LINE_BYTES
from tests.feed.fleet import HEADER, PINGS, make_pings, opened, pings_in, plain, read, refusal, text_of, write

TEXT = text_of()
UNREADABLE = [
    ",2015-10-08 09:00:00,113,28",
    "NULL,2015-10-08 09:00:00,113,28",
    "a,2015-02-30 09:00:00,113,28",
    "a,09:00:00,113,28",
    "a,2015-10-08,113,28",
    "a,2015-10-08 09:00:00,,28",
    "a,2015-10-08 09:00:00,113,2 8",
]
MALFORMED = [
    "a,2015-10-08 09:00:00,113",
    "a,2015-10-08 09:00:00,113,5,28,5",
    '"a,2015-10-08 09:00:00,113,28',
    "#",
]


def test_a_bad_row_costs_only_itself(tmp_path):
    lines = [plain(ping) for ping in PINGS]
    for at, bad in enumerate(UNREADABLE + MALFORMED):
        lines.insert(4 * at, bad)
    (batch,) = opened(write(tmp_path / "a.csv", "\n".join([HEADER, *lines, ""]))).batches()
    assert pings_in([batch]) == sorted(PINGS)
    assert [batch.describe(row) for row in np.flatnonzero(batch.unreadable)] == UNREADABLE
    assert (batch.malformed_lines, list(batch.malformed_sample)) == (len(MALFORMED), MALFORMED)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_inspect_and_the_executors_agree_about_every_damaged_row(tmp_path, separator):
    draw = random.Random(0)
    lines = [
        separator.join(map(str, (p.vehicle, p.clock("%FT%T"), p.lon, p.lat))) for p in make_pings(count=1000)
    ]
    for row in range(100, len(lines), 2):
        at, mark = (
            draw.randrange(len(lines[row]) + 1),
            draw.choice(["", '""', '"1"', "é", "\0", *"\"' \t,;-.:5NZ"]),
        )
        lines[row] = lines[row][:at] + mark + lines[row][at + draw.randrange(2) :]
    feed = opened(write(tmp_path / "a.csv", "\n".join([HEADER.replace(",", separator), *lines, ""])))
    (sample,), (batch,) = feed.origin.sample(feed.layout.settings, len(lines)), feed.batches()
    seen = [
        ping._replace(lon=round(ping.lon, 6), lat=round(ping.lat, 6))
        for ping in preview(sample, feed.layout)
        if ping
    ]
    assert sorted(seen) == [ping for ping in pings_in([batch]) if 0 <= ping.seconds < 4_102_444_800]
    assert (len(sample.rows), sample.malformed) == (len(batch.lon), batch.malformed_lines)


def test_odd_positions_are_passed_on_for_the_kernel_to_judge(tmp_path):
    extra = "".join(f"a,2015-10-08 09:00:00,{position}\n" for position in ("NaN,inf", "0,0", "999,-91"))
    (batch,) = opened(write(tmp_path / "a.csv", TEXT + extra)).batches()
    np.testing.assert_equal([batch.lon[-3:], batch.lat[-3:]], [[np.nan, 0, 999], [np.inf, 0, -91]])
    assert not batch.unreadable.any()


def test_one_damaged_byte_is_one_unreadable_row(tmp_path):
    (batch,) = opened(
        write(tmp_path / "a.csv", TEXT.encode() + b"\xff7,2015-10-08 09:00:00,113,28\n")
    ).batches()
    assert [batch.describe(row)[:5] for row in np.flatnonzero(batch.unreadable)] == ["\\xff7"]


def test_nulls_in_parquet_are_unreadable(tmp_path):
    rows = [{"taxi": p.vehicle, "time": p.seconds, "lon": p.lon, "lat": p.lat} for p in PINGS]
    pq.write_table(pa.Table.from_pylist(rows + [rows[0] | {name: None} for name in rows[0]]), tmp_path / "a")
    (batch,) = opened(tmp_path).batches()
    assert (pings_in([batch]), batch.unreadable.sum()) == (sorted(PINGS), 4)


def test_bad_json_lines_are_counted(tmp_path):
    good = text_of(
        lambda p: json.dumps({"id": p.vehicle, "time": p.seconds, "lon": p.lon, "lat": p.lat}), None
    )
    (batch,) = opened(write(tmp_path / "a", good + '{"id": "a"\n[1]\n{"id": "a", "lon": null}\n')).batches()
    assert (pings_in([batch]), batch.malformed_lines, batch.unreadable.sum()) == (sorted(PINGS), 2, 1)


def parquet_of(columns):
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer)
    return buffer.getvalue()


RECORD = {"id": 1, "time": 1444262400, "lon": 113, "lat": 28}
BAD_FILES = {
    "cut gzip": (gzip.compress(TEXT.encode())[:-20], "truncated"),
    "cut xz": (lzma.compress(TEXT.encode())[:-20], "truncated"),
    "cut zstd": (pa.compress(TEXT.encode(), "zstd", asbytes=True)[:-20], "truncated"),
    "cut Parquet": (b"PAR1" + bytes(range(256)), "truncated"),
    "cut UTF-16": (TEXT.encode("utf-16")[:-3], "truncated"),
    "cut row": (TEXT[:-15], "truncated"),
    "cut last field": (text_of(lambda p: f"{p.vehicle},{p.seconds},{p.lon},{p.lat:.6f}")[:-4], "truncated"),
    "cut JSON": ('{"id": 1, "time": 1444262400, "lon": 113, "lat": 28}\n{"id": 1, "ti', "truncated"),
    "cut JSON array": (f"[{json.dumps(RECORD)},", "truncated"),
    "nested pings": (json.dumps({"id": 1, "gps": [RECORD]}), "nested in an array"),
    "many nested pings": (json.dumps({"data": [RECORD] * 30_000}), "nested in an array"),
    "indented nested pings": (json.dumps({"data": [RECORD] * 30_000}, indent=1), "nested in an array"),
    "nested Parquet": (parquet_of({"id": [1], "gps": [[RECORD]]}), "nested in an array"),
    "GPX": ('<?xml version="1.0"?>\n<gpx version="1.1"><trk/></gpx>', "a GPX track"),
    "NMEA": ("$GPRMC,085000,A,5230.5713,N,01321.8087,E,15.1,62.0,190324,,*1D\n", "NMEA"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(range(256)), "old or locked Excel"),
    "binary": (bytes(range(256)) * 9, "feed.skip_files"),
    "prose": ("These files came on a disk.\n", "feed.skip_files"),
    "another table": ("driver,name\n1,x\n", "feed.skip_files"),
    "no readable row": (HEADER + "\na,soon,113,28\n", "No row of"),
    "long line": (TEXT + "x" * (MAX_LINE_BYTES + 1) + "\n", "line longer than"),
    "endless line": (gzip.compress(TEXT.encode() + bytes(50 * MAX_LINE_BYTES), 1), "line longer than"),
    "second header": (TEXT + "vehicle_id,time,lat,lon\n", "second header"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_among_good_ones_is_named(tmp_path, case):
    content, words = BAD_FILES[case]
    for number in range(30):
        write(tmp_path / f"{number:02}.csv", content if number == 1 else TEXT)
    message = refusal(tmp_path)
    assert words in message
    assert "01.csv" in message
    assert len(read(tmp_path, skip_files="01.*")) == 29 * len(PINGS)


@pytest.mark.parametrize("content", ["", "\n\n", HEADER + "\n", gzip.compress(b"")])
def test_an_empty_input_is_refused_but_an_empty_file_is_not(tmp_path, content):
    write(tmp_path / "a.csv", content)
    assert "empty" in refusal(tmp_path)
    write(tmp_path / "b.csv")
    assert read(tmp_path) == sorted(PINGS)


def test_unquoted_decimal_commas_are_refused(tmp_path):
    assert "Decimal commas" in refusal(write(tmp_path / "a.csv", TEXT.replace(".", ",")))


def test_filters_mark_rows_and_drop_none(tmp_path):
    extras = ["0,3", "1,0", "TRUE,0", "1.0,0", "0,3.5", ",", "2,0"]
    rows = [f"{plain(ping)},{extra}" for ping, extra in zip(make_pings(["a"]), extras, strict=False)]
    path = write(tmp_path / "a.csv", "\n".join([f"{HEADER},occupied,speed", *rows, ""]))
    (batch,) = opened(path, occupied_values=[1], max_dwell_speed=3).batches()
    assert batch.busy.tolist() == [False, True, True, True, True, False, False]
    assert not batch.unreadable.any()
    assert next(opened(path).batches()).busy is None
