"""What changes the meaning of a time or a position is applied or asked about, and rivals are settled."""

import os
import struct
import subprocess
import sys
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chargeplan.feed.time.spellings import parse_time
from tests.feed.fleet import PINGS, make_pings, opened, pings_in, read, refusal, text_of, write

AFTERNOON = int(datetime(2024, 7, 19, 16, 50, tzinfo=UTC).timestamp())  # 11:50 in Chicago
CHICAGO = "America/Chicago"
NORTH = make_pings(start=AFTERNOON, lon=-87.75, lat=41.85)
SOUTH = make_pings(start=AFTERNOON, lon=-46.75, lat=-23.55)


def local(ping, pattern="%Y-%m-%d %H:%M:%S"):
    return ping.clock(pattern, CHICAGO)


def timed(header, time, pings=NORTH):
    return text_of(lambda p: f"{p.vehicle};{time(p)};{p.lon};{p.lat}", f"taxi;{header};lon;lat", pings)


def utc(ping):
    return ping.clock(zone="UTC")


TIMES = {
    "AM/PM column": ("date;time;AM/PM", lambda p: local(p, "%F;%I:%M:%S;%p")),
    "AM/PM column of any name": ("time;period", lambda p: local(p, "%F %I:%M:%S;%p").lower()),
    "p.m.": ("time", lambda p: local(p, "%F %-I:%M:%S %p").replace("AM", "a.m.").replace("PM", "p. m.")),
    "Chinese half": ("time", lambda p: local(p, "%F %p%I:%M:%S").replace("AM", "上午").replace("PM", "下午")),
    "abbreviation": ("time", lambda p: local(p, "%b %d, %Y %I:%M:%S %p %Z")),
    "another zone's abbreviation": ("time", lambda p: p.clock("%F %T %Z", "America/Los_Angeles")),
    "Java": ("time", lambda p: local(p, "%a %b %d %T %Z %Y")),
    "JavaScript": ("time", lambda p: local(p, "%a %b %d %Y %T GMT%z (Central Daylight Time)")),
    "IANA name": ("time", lambda p: p.clock("%F %T Europe/Paris", "Europe/Paris")),
    "Microsoft JSON": ("time", lambda p: f"/Date({p.seconds}000-0500)/"),
    "ticks": ("time", lambda p: (p.seconds + 62_135_596_800) * 10**7),
    "zero offset in the header": ("Time (UTC+00:00)", utc),
    "offset in the header": ("Time (GMT+5:30)", lambda p: p.clock(zone="Asia/Kolkata")),
    "zone in the header": ("Time [America/New_York]", lambda p: p.clock(zone="America/New_York")),
    "city in the header": ("Time (New York)", lambda p: p.clock(zone="America/New_York")),
    "local time beside UTC": ("gps_time;time_utc", lambda p: f"{local(p)};{utc(p)}"),
    "abbreviation in the header": ("time_cdt", local),
    "UTC in the date's header": ("Date (UTC);Time", lambda p: utc(p).replace(" ", ";")),
    "a French header": ("Date et heure", local),
    "zone column": ("time;Time Zone", lambda p: f"{utc(p)};UTC"),
    "zones by row": (
        "time;tz",
        lambda p: f"{utc(p)};+00:00" if p.vehicle == "7" else f"{local(p)};{CHICAGO}",
    ),
    "offset in minutes": ("time;utc_offset", lambda p: f"{local(p)};-300"),
    "zone beside UTC times": ("time_utc;timezone", lambda p: f"{utc(p)};{CHICAGO}"),
    "districts called zones": ("time;zone", lambda p: f"{local(p)};West"),
    "fix and upload": ("timestamp;gps_fix_time", lambda p: f"{p.seconds // 600 * 600 + 600};{p.seconds}"),
    "fix and device": ("deviceTime;fixTime", lambda p: f"{p.seconds + int(p.vehicle)};{p.seconds}"),
    "upload first": ("received_at;time", lambda p: f"{p.seconds + int(p.vehicle)};{p.seconds}"),
    "a later time": ("time;eingang", lambda p: f"{p.seconds};{p.seconds + int(p.vehicle)}"),
    "a trip's start": ("trip_start_time;time", lambda p: f"{p.seconds - 99};{p.seconds}"),
}


@pytest.mark.parametrize("case", TIMES)
def test_a_time_is_read_with_all_that_qualifies_it(tmp_path, case):
    assert read(write(tmp_path / "a.csv", timed(*TIMES[case])), timezone=None) == sorted(NORTH)


def test_each_file_has_the_offset_of_its_own_header(tmp_path):
    write(tmp_path / "a.csv", timed("Time (UTC-05:00)", local, NORTH[:40]))
    write(tmp_path / "b.csv", timed("Time (UTC)", utc, NORTH[40:50]))
    write(tmp_path / "c.csv", timed("Time;tz", lambda p: f"{utc(p)};GMT", NORTH[50:]))
    assert read(tmp_path, timezone=CHICAGO) == sorted(NORTH)


def minutes(degrees, width=2):
    return f"{int(abs(degrees)):0{width}}{abs(degrees) % 1 * 60:09.6f}"


def sexagesimal(degrees):
    whole, rest = divmod(round(abs(degrees) * 3600, 4), 3600)
    return f"{whole:.0f}°{rest // 60:.0f}'{rest % 60:.4f}\""


PLACES = {
    "hemisphere columns": ("lat;N/S;lon;E/W", lambda p: f"{-p.lat};S;{-p.lon};W"),
    "hemispheres at the end": ("lat;lon;lat_dir;lon_dir", lambda p: f"{-p.lat};{-p.lon};South;West"),
    "hemispheres and signs": ("lat;a;lon;b", lambda p: f"{p.lat};S;{p.lon};W"),
    "hemispheres show the order": ("a;b;c;d", lambda p: f"{-p.lat};S;{-p.lon};W"),
    "hemispheres in the header": ("Latitude (°S);Longitude West", lambda p: f"{-p.lat};{-p.lon}"),
    "letters after": ("a;b", lambda p: f"{-p.lat} S;{-p.lon}W"),
    "letters before": ("lat;lon", lambda p: f"S{-p.lat};W {-p.lon}"),
    "degrees, minutes and seconds": ("lat;lon", lambda p: f"{sexagesimal(p.lat)}S;{sexagesimal(p.lon)} W"),
    "NMEA fields": ("a;b;c;d", lambda p: f"{minutes(p.lat)};S;{minutes(p.lon, 3)};W"),
    "minutes with letters": ("lat;lon", lambda p: f"{minutes(p.lat)}S;{minutes(p.lon, 3)}W"),
    "a heading": ("lat;lon;heading", lambda p: f"{p.lat};{p.lon};S"),
    "a flag": ("lat;alarm;lon", lambda p: f"{p.lat};N;{p.lon}"),
    "named pair": ("latlng", lambda p: f"({p.lat}, {p.lon})"),
    "lettered pair": ("where", lambda p: f"{sexagesimal(p.lat)}S {sexagesimal(p.lon)}W"),
    "GeoJSON": ("where", lambda p: f'{{"type":"Point","coordinates":[{p.lon},{p.lat}]}}'),
    "hex EWKB": ("geom", lambda p: struct.pack("<BIIdd", 1, 0x20000001, 4326, p.lon, p.lat).hex().upper()),
    "named unit": ("latitudeE7;longitudeE7", lambda p: f"{p.lat * 1e7:.0f};{p.lon * 1e7:.0f}"),
    "unit from the Earth": ("lat;lon", lambda p: f"{p.lat * 1e7:.0f};{p.lon * 1e7:.0f}"),
    "prefixes": ("position_latitude;dLongitude;lat_error", lambda p: f"{p.lat};{p.lon};0.001234"),
    "German": ("Breitengrad;Längengrad", lambda p: f"{p.lat};{p.lon}"),
}


@pytest.mark.parametrize("case", PLACES)
def test_a_position_is_read_with_all_that_qualifies_it(tmp_path, case):
    header, place = PLACES[case]
    path = write(
        tmp_path / "a", text_of(lambda p: f"{p.vehicle};{p.seconds};{place(p)}", f"taxi;time;{header}", SOUTH)
    )
    assert read(path, timezone=None) == sorted(SOUTH)
    assert opened(path, timezone=None).timezone == "America/Sao_Paulo"


@pytest.mark.parametrize(
    ("layout", "more"), [("<BIdd", (1, 1)), (">BIdd", (0, 1)), ("<BIIdd", (1, 0x20000001, 4326))]
)
def test_geoparquet(tmp_path, layout, more):
    points = [struct.pack(layout, *more, ping.lon, ping.lat) for ping in SOUTH]
    vehicles, seconds, *_ = zip(*SOUTH, SOUTH[0], strict=True)
    pq.write_table(pa.table({"taxi": vehicles, "time": seconds, "geometry": [*points, None]}), tmp_path / "a")
    assert pings_in(opened(tmp_path, timezone=None).batches()) == sorted(SOUTH)


def placed(header, more):
    return text_of(
        lambda p: f"{p.vehicle},{p.seconds},{p.lon},{p.lat},{more(p)}", f"taxi,time,lon,lat,{header}", NORTH
    )


QUESTIONS = {
    "a shift": (timed("time;shift", lambda p: local(p, "%F %T;AM")), {"ignore_columns": "shift"}),
    "a distant half": (
        timed("time;speed;x1", lambda p: local(p, "%F %I:%M:%S;0;%p")),
        {"columns__am_pm": "x1"},
    ),
    "winter's offset in summer": (timed("Time (UTC-06:00)", local), {"clock_timezone": CHICAGO}),
    "winter's name in summer": (timed("Time (CST)", local), {"clock_timezone": CHICAGO}),
    "a zone in the title": ("Time zone: UTC\n" + timed("time", utc), {"clock_timezone": "UTC"}),
    "JavaScript's sign": (
        timed("time;tz_offset", lambda p: f"{local(p)};300"),
        {"ignore_columns": "tz_offset"},
    ),
    "another date": (timed("date;time", lambda p: f"2024-08-01;{local(p)}"), {"ignore_columns": "date"}),
    "a clock hours from another": (
        timed("gps_time;local_time", lambda p: f"{utc(p)};{local(p)}"),
        {"clock_timezone": "UTC"},
    ),
    "a model and a rival": (
        text_of(
            lambda p: f"Estate,{p.seconds},{p.lon},{p.lat},{p.vehicle}", "Vehicle,time,lon,lat,wagen", NORTH
        ),
        {"columns__vehicle": "wagen"},
    ),
    "an unnamed zone": (timed("time;ref", lambda p: f"{utc(p)};GMT"), {"columns__zone": "ref"}),
    "a lone W": (placed("side", lambda p: "W").replace("-87", "87"), {"columns__east_west": "side"}),
    "a numbered hemisphere": (placed("lon_hemisphere", lambda p: 1), {"ignore_columns": 5}),
    "a flag that is never set": (placed("gps_status", lambda p: 0), {"invalid_values": 1}),
    "an unknown flag": (placed("fix_quality", lambda p: "fine"), {"invalid_values": "poor"}),
    "another system": (placed("datum", lambda p: "GCJ02"), {"crs": "wgs84"}),
    "an earlier time": (
        timed("timestamp;messzeit", lambda p: f"{p.seconds + 9 * int(p.vehicle)};{p.seconds}"),
        {"columns__time": "messzeit"},
    ),
    "another epoch": (
        timed("time", lambda p: p.seconds - 946_684_800),
        {"time_format": "seconds since 2000-01-01"},
    ),
    "a driver and a rival": (
        placed("wagen", lambda p: p.vehicle).replace("taxi", "driver"),
        {"columns__vehicle": "wagen"},
    ),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_what_the_sample_leaves_open_is_asked(tmp_path, case):
    content, answer = QUESTIONS[case]
    path = write(tmp_path / "a.csv", content)
    question = refusal(path, timezone=CHICAGO)
    assert all(f"feed.{key.replace('__', '.')}" in question for key in answer)
    assert read(path, timezone=CHICAGO, **answer) == sorted(NORTH)


@pytest.mark.parametrize(
    ("name", "yes", "no"), [("valid", "true", "false"), ("GPS status", "A", "V"), ("定位状态", 1, 0)]
)
def test_a_row_with_no_fix_has_no_position(tmp_path, name, yes, no):
    path = write(tmp_path / "a.csv", placed(name, lambda p: no if p.vehicle == "7" else yes))
    expected = [ping._replace(lon=0, lat=0) if ping.vehicle == "7" else ping for ping in NORTH]
    assert read(path, timezone=CHICAGO) == sorted(expected)
    assert read(path, timezone=CHICAGO, ignore_columns=name) == sorted(NORTH)


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("Asset,Driver", lambda p: f"{p.vehicle},D{p.vehicle}"),
        ("Driver ID,Registration", lambda p: f"D{p.seconds // 600},{p.vehicle}"),
        ("Vehicle,Plate", lambda p: f"Estate,{p.vehicle}"),
        ("Vehicle,Plate", lambda p: f"Toyota {p.vehicle},{p.vehicle}"),
        ("vehicle_id,imei", lambda p: f"{p.vehicle},{p.vehicle}{p.seconds // 600}"),
        ("driver,note", lambda p: f"{p.vehicle},none"),
    ],
)
def test_the_vehicle_wins_over_its_driver_model_and_device(tmp_path, header, ids):
    content = text_of(lambda p: f"{ids(p)},{p.seconds},{p.lon},{p.lat}", f"{header},time,lon,lat")
    assert read(write(tmp_path / "a.csv", content)) == sorted(PINGS)


def test_two_units_that_both_give_a_place_are_settled_by_the_zone(tmp_path):
    pings = make_pings(lon=3.34, lat=6.51)
    path = write(
        tmp_path / "a",
        text_of(lambda p: f"{p.vehicle},{p.seconds},{p.lon * 1e7:.0f},{p.lat * 1e7:.0f}", pings=pings),
    )
    assert "1000000 or 10000000" in refusal(path, timezone=None)
    assert read(path, timezone="Africa/Lagos") == sorted(pings)


def test_minutes_in_a_column_of_their_own_are_not_passed_over(tmp_path):
    content = text_of(
        lambda p: f"{p.vehicle},{p.seconds},112,58.8,28,11.4", "id,t,lon_deg,lon_min,lat_deg,lat_min"
    )
    assert "lon_min (58.8), lat_min" in refusal(write(tmp_path / "a", content))


def test_minutes_are_not_taken_for_hundredths(tmp_path):
    path = write(
        tmp_path / "a", text_of(lambda p: f"{p.vehicle},{p.seconds},{minutes(p.lon + 0.02)},{minutes(p.lat)}")
    )
    assert "degrees and minutes" in refusal(path, units_per_degree=100)
    assert read(path, units_per_degree=100, degrees_minutes=False)[0].lat == 28.114


@pytest.mark.parametrize(("home", "hours"), [(CHICAGO, -6), ("Asia/Singapore", 8), ("America/Havana", -5)])
def test_an_abbreviation_means_what_it_does_near_the_fleet(home, hours):
    for time_format in (None, "%Y-%m-%d %H:%M %Z"):
        assert parse_time("1970-01-02 00:00 CST", time_format, home) == (86_400 - hours * 3600, True)


def test_an_abbreviation_does_not_depend_on_the_machine():
    code = "from chargeplan.feed.time.spellings import *; print(*parse_time('70 2 0 IST', '%y %j %H %Z', 'Asia/Dubai'))"
    env = os.environ | {"TZ": "Europe/Dublin", "PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=env, text=True) == "66600 True\n"


@pytest.mark.parametrize(
    ("time", "place", "words"),
    [
        ("1.71084E+12", "13.36;52.51", "spreadsheet has rounded"),
        ("50:00.0", "13.36;52.51", "minutes and seconds"),
        ("2024-03-19 09:50", "13.363.478;52.509.522", "grouping marks"),
        ("19/03/2567 09:50", "13.36;52.51", "2024 in the Buddhist"),
        ("1970-01-01 00:00", "13.36;52.51", "out of range"),
        ("2024-03-19 09:50 CST", "13.36;52.51", "several meanings"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, time, place, words):
    path = write(tmp_path / "a.csv", "taxi;time;lon;lat\n" + f"a;{time};{place}\n" * 30)
    assert words in refusal(path, timezone="Europe/Berlin")
