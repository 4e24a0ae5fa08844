"""Every ordinary form of a file gives the same pings."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import zipfile
from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow.fs import LocalFileSystem

from chargeplan.cli import main
from chargeplan.feed.sources.files import Store
from chargeplan.feed.sources.listing import list_files
from tests.feed.fleet import (
    HEADER,
    PINGS,
    START,
    ZONE,
    config_of,
    make_pings,
    plain,
    read,
    refusal,
    text_of,
    write,
)

TEXT = text_of()


def timed(time):
    return text_of(lambda p: f"{p.vehicle},{time(p)},{p.lon},{p.lat}")


def quoted(line):
    return '"' + line.replace(",", '","') + '"'


def packed_by_arrow(codec):
    return pa.compress(TEXT.encode(), codec, asbytes=True)


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def cells(pings):
    rows = [[p.vehicle, datetime.fromisoformat(p.clock()), p.lon, p.lat] for p in pings]
    return [["Fleet export"], [], [*HEADER.split(","), "note"], *rows]


def records(pings=PINGS):
    return [
        {"id": p.vehicle, "ts": p.seconds, "lng": p.lon, "lat": p.lat, "tags": [{"a": "]"}]} for p in pings
    ]


FORMS = {
    "plain": TEXT,
    "no header": text_of(header=None),
    "no final line break": TEXT.rstrip(),
    "semicolons and decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "decimal commas, no header": text_of(header=None).replace(",", ";").replace(".", ","),
    "quoted decimal commas": text_of(lambda p: quoted(plain(p)).replace(".", ",")),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "runs of spaces": text_of(lambda p: f"  {p.vehicle}   {p.seconds} {p.lon}\t{p.lat} ", "id time lon lat"),
    "spaces, also in the time": text_of(header=None).replace(",", " "),
    "spaces and quotes": text_of(lambda p: f'{p.vehicle} "{p.clock()}" {p.lon} {p.lat}', "id time lon lat"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "titles": "Fleet export, October 2015\n\nsep=,\n" + TEXT,
    "padded title": "Fleet export,,,\n" + TEXT,
    "title and no header": "Fleet export\n" + text_of(header=None),
    "quotes": text_of(lambda p: quoted(plain(p)), quoted(HEADER)),
    "single quotes": text_of(lambda p: f"'a, b',{quoted(plain(p))}".replace('"', "'"), f"note,{HEADER}"),
    "single quotes, no header": text_of(lambda p: quoted(plain(p)).replace('"', "'"), None),
    "apostrophes": text_of(lambda p: f"'s Gravenhage,{plain(p)},O'Hare", f"from,{HEADER},to"),
    "padding": TEXT.replace(",", " ,  "),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "trailing separators on rows": text_of(lambda p: plain(p) + ","),
    "trailing separator on the header": text_of(header=HEADER + ","),
    "empty rows": TEXT.replace("\n", "\n\n,,,\n  \n"),
    "joined files": text_of(pings=PINGS[:30]) + "\ufeff" + text_of(pings=PINGS[30:]),
    "free text": text_of(lambda p: f'"a, ""b""\nc",{plain(p)},5" nail', f"note,{HEADER},more"),
    "row numbers": text_of(lambda p: f"{PINGS.index(p)},{plain(p)}", "id,taxi,time,lon,lat"),
    "spreadsheet text": text_of(lambda p: plain(p._replace(vehicle=f'="{p.vehicle}"'))),
    "ids as floats": TEXT.replace("\n12,", "\n12.0,", 5),
    "ids padded with NUL": TEXT.replace("\n7,", "\n7\0\0,"),
    "upper case": text_of(header="Vehicle ID,GPS_TIME,Longitude (deg),LATITUDE"),
    "Chinese": text_of(header="车牌号,定位时间,经度,纬度"),
    "pinyin": text_of(header="ChePai,shijian,JingDu,WeiDu"),
    "unknown names": text_of(header="Fahrzeug,Zeit,Länge,Breite").encode("cp1252"),
    "GBK header": text_of(header="车牌号,定位时间,经度,纬度").encode("gbk"),
    "latitude first, no header": text_of(lambda p: f"{p.vehicle},{p.lat},{p.lon},{p.seconds}", None),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(TEXT[:500].encode()) + gzip.compress(TEXT[500:].encode()),
    "gzip of UTF-16": gzip.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zstd": packed_by_arrow("zstd"),
    "lz4": packed_by_arrow("lz4"),
    "zip": zipped("a.csv"),
    "Z": timed(lambda p: p.clock("%Y-%m-%dT%H:%M:%S.999Z", "UTC")),
    "offset": timed(lambda p: p.clock("%Y-%m-%d %H:%M:%S+05:30", "Asia/Kolkata")),
    "UTC in the name": text_of(
        lambda p: f"{p.vehicle},{p.clock(zone='UTC')},{p.lon},{p.lat}", "id,time_utc,lon,lat"
    ),
    "epoch": timed(lambda p: p.seconds),
    "epoch with a fraction": timed(lambda p: p.seconds + 0.75),
    "milliseconds": timed(lambda p: p.seconds * 10**3 + 999),
    "microseconds": timed(lambda p: p.seconds * 10**6),
    "nanoseconds": timed(lambda p: p.seconds * 10**9),
    "compact": timed(lambda p: p.clock("%Y%m%d%H%M%S")),
    "unpadded": timed(lambda p: p.clock("%Y/%-m/%-d %-H:%-M:%-S")),
    "month names": timed(lambda p: p.clock("%d-Oct-%Y %I:%M:%S AM")),
    "Chinese date": timed(lambda p: p.clock("%Y年%m月%d日 %H:%M:%S")),
    "two columns": text_of(lambda p: plain(p).replace(" ", ","), "id,date,time,lon,lat"),
    "two numeric columns": text_of(
        lambda p: f"{p.vehicle},{p.clock('%Y%m%d,%-H%M%S')},{p.lon},{p.lat}", "id,date,time,x,y"
    ),
    "micro-degrees": text_of(lambda p: f"{p.vehicle},{p.clock()},{p.lon * 1e6:.0f},{p.lat * 1e6:.0f}"),
    "exponents": text_of(lambda p: f"{p.vehicle},{p.clock()},{p.lon:.8e},+{p.lat}"),
    "WKT": text_of(lambda p: f"{p.vehicle},{p.clock()},POINT ({p.lon} {p.lat})", "id,time,geom"),
    "WKT reversed": text_of(lambda p: f"{p.vehicle};{p.clock()};POINT({p.lat} {p.lon})", None),
    "a pair": text_of(lambda p: f'{p.vehicle},{p.clock()},"{p.lat}, {p.lon}"', "id,time,where"),
    "xlsx": workbook(pings=cells(PINGS)),
    "xlsx of several sheets": workbook(notes=[["by", "me"]], a=cells(PINGS[:20]), b=cells(PINGS[20:])),
    "JSON array": json.dumps(records()),
    "indented JSON array": json.dumps(records(), indent=1).encode("utf-16"),
    "gzip of a JSON array": gzip.compress(json.dumps(records()).encode("utf-8-sig")),
    "indented JSON objects": "\n".join(json.dumps(record, indent=1) for record in records()),
    "JSON Lines": text_of(
        lambda p: json.dumps({"id": p.vehicle, "ts": p.seconds, "lng": p.lon, "lat": p.lat}), None
    ),
    "nested JSON": text_of(
        lambda p: json.dumps(
            {"gps": {"lat": str(p.lat), "lon": p.lon}, "time": p.clock(), "plate": p.vehicle}
        ),
        None,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_needs_no_setting(tmp_path, form):
    assert read(write(tmp_path / "feed", FORMS[form])) == sorted(PINGS)


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "utf-16"])
def test_plates_survive(tmp_path, encoding):
    # In GBK the last two are also valid UTF-8.
    pings = make_pings(["湘A12345", "京A12345", "鲁A12345", "豫A12345"])
    assert read(write(tmp_path / "a.csv", text_of(pings=pings).encode(encoding))) == sorted(pings)


@pytest.mark.parametrize(("encoding", "names"), [("cp1252", ["Zoé", "Zoë"]), ("cp1251", ["Аб1", "Ав1"])])
def test_a_code_page_is_asked_for(tmp_path, encoding, names):
    path = write(tmp_path / "a.csv", text_of(pings=make_pings(names)).encode(encoding))
    assert "feed.encoding" in refusal(path)
    assert read(path, encoding=encoding) == sorted(make_pings(names))


def test_a_zip_of_many_files_is_read_like_a_folder(tmp_path):
    pings = make_pings(count=2000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("README.txt", "__MACOSX/._7.txt", "gps/.DS_Store", "gps/index.txt"):
            archive.writestr(name, "No pings here.")
        for vehicle in ("007", "7", "12"):
            own = [ping for ping in pings if ping.vehicle == vehicle]
            archive.writestr(
                f"gps/{vehicle}.txt", text_of(lambda p: f"{p.clock()},{p.lon},{p.lat}", None, own)
            )
    assert "a.zip/gps/index.txt" in refusal(tmp_path)
    assert read(tmp_path, skip_files="index.*") == read(tmp_path / "a.zip", files="[0-9]*") == sorted(pings)
    # An object store is opened through pyarrow, and its files travel to the executors.
    members = list_files(Store(LocalFileSystem()), str(tmp_path / "a.zip"), config_of(files="7.*").feed)
    (member,) = pickle.loads(pickle.dumps(members))
    with member.store.open(member.path) as stream:
        assert stream.read().count(b"\n") == 2000


def test_a_json_array_may_be_longer_than_any_line(tmp_path):
    pings = make_pings(["湘A1", "湘A2"], count=7000)
    assert read(write(tmp_path / "a.json", json.dumps(records(pings), ensure_ascii=False))) == sorted(pings)


def test_a_workbook_beside_other_files_is_read_on_request(tmp_path):
    write(tmp_path / "a.xlsx", workbook(pings=cells(PINGS[:30])))
    assert read(tmp_path) == sorted(PINGS[:30])
    write(tmp_path / "b.csv", text_of(pings=PINGS[30:]))
    assert (read(tmp_path), read(tmp_path, files="*")) == (sorted(PINGS[30:]), sorted(PINGS))


def test_globs_and_patterns_work_as_a_shell_passes_them(tmp_path, capsys):
    content = timed(lambda p: p.clock("%y%m%d%H%M%S")).replace(",", "|")
    files = {"a.csv": content, "b.csv": content, "c.old": "x", "empty.csv": "", "README": "Pings."}
    paths = [str(write(tmp_path / name, text)) for name, text in files.items()]
    settings = [
        "feed.time_format=%y%m%d%H%M%S",
        "feed.skip_files=[*.old, *.new]",
        "feed.files=*",
        "feed.separator=|",
    ]
    main(["inspect", *paths, *(word for setting in settings for word in ("--set", setting))])
    printed = capsys.readouterr().out
    assert "in 2 files" in printed
    assert "period: 2015-10-08 08:00:00 to" in printed


INSTANTS = [datetime.fromtimestamp(ping.seconds, UTC) for ping in PINGS]
PARQUET_TIMES = {
    "instants": pa.array(INSTANTS, pa.timestamp("ms", ZONE)),
    "wall clock": pa.array([datetime.fromisoformat(ping.clock()) for ping in PINGS], pa.timestamp("ns")),
    "text": pa.array([ping.clock() for ping in PINGS], pa.large_string()),
    "categories": pa.array([ping.clock() for ping in PINGS]).dictionary_encode(),
    "epoch": pa.array([ping.seconds for ping in PINGS], pa.int32()),
    "float": pa.array([ping.seconds * 1000.0 for ping in PINGS]),
    "compact": pa.array([int(ping.clock("%Y%m%d%H%M%S")) for ping in PINGS]),
}


def table_of(time):
    vehicles, _, lons, lats = zip(*PINGS, strict=True)
    return pa.table({"Lat": [Decimal(str(lat)) for lat in lats], "lon": lons, "time": time, "taxi": vehicles})


@pytest.mark.parametrize("kind", PARQUET_TIMES)
def test_parquet_times(tmp_path, kind):
    pq.write_table(table_of(PARQUET_TIMES[kind]), tmp_path / "a", row_group_size=7)
    assert read(tmp_path) == sorted(PINGS)


def test_sparks_int96_is_utc(tmp_path):
    table = table_of(pa.array(INSTANTS))
    pq.write_table(table, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert read(tmp_path) == sorted(PINGS)


def test_parquet_with_numeric_ids_a_struct_a_list_and_a_date(tmp_path):
    pings = make_pings(["1", "23"])
    local = [datetime.fromisoformat(ping.clock()) for ping in pings]
    columns = {
        "tags": [[1, 2]] * len(pings),
        "vehicle": [float(ping.vehicle) for ping in pings],
        "date": [moment.date() for moment in local],
        "time": [moment.time() for moment in local],
        "fix": [{"lon": ping.lon, "lat": ping.lat} for ping in pings],
    }
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    assert read(tmp_path) == sorted(pings)


def test_files_may_differ_in_order_names_and_form(tmp_path):
    write(tmp_path / "a.csv", text_of(pings=PINGS[:30]))
    write(
        tmp_path / "b.csv",
        text_of(lambda p: f"{p.lat};{p.lon};{p.seconds};{p.vehicle}", "LAT;lng;ts;taxi", PINGS[30:50]),
    )
    pq.write_table(table_of(pa.array(INSTANTS)).slice(50), tmp_path / "c.parquet")
    assert read(tmp_path) == sorted(PINGS)


def test_only_the_first_part_has_the_header(tmp_path):
    write(tmp_path / "xaa", text_of(pings=PINGS[:10]))
    write(tmp_path / "xab", text_of(header=None, pings=PINGS[10:]))
    assert read(tmp_path) == sorted(PINGS)


@pytest.mark.parametrize(
    "folder", ["2015-10-{:02}", "x/201510{:02}", "dt=2015-10-{:02}", "year=2015/month=10/day={}"]
)
def test_the_date_of_a_time_of_day_comes_from_the_path(tmp_path, folder):
    days = {day: make_pings(start=START + (day - 8) * 86_400) for day in (8, 9)}
    for day, pings in days.items():
        content = text_of(lambda p: f"{p.vehicle},{p.clock('%H:%M:%S')},{p.lon},{p.lat}", pings=pings)
        write(tmp_path / folder.format(day) / "a.csv", content)
    assert read(tmp_path) == sorted(days[8] + days[9])


@pytest.mark.parametrize(
    ("name", "settings"),
    [("{}.txt", {}), ("vehicle_id={}/part-0.csv", {}), ("cab_{}.txt", {"vehicle_from_file": r"cab_(\d+)"})],
)
def test_the_vehicle_comes_from_the_path(tmp_path, name, settings):
    for vehicle in ("007", "7", "12"):
        own = [ping for ping in PINGS if ping.vehicle == vehicle]
        write(
            tmp_path / name.format(vehicle),
            text_of(lambda p: f"{p.lat} {p.lon} {p.seconds % 2} {p.seconds}", None, own),
        )
    assert read(tmp_path, **settings) == sorted(PINGS)
