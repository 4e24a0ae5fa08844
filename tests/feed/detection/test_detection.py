"""What a sample does not settle is asked for, by the name of the setting that does."""

import logging

import pytest

from tests.feed.fleet import HEADER, PINGS, START, make_pings, opened, plain, read, refusal, text_of, write

ROME = make_pings(lon=12.48, lat=41.89)


def timed(pattern, pings=PINGS):
    return text_of(lambda p: f"{p.vehicle},{p.clock(pattern)},{p.lon},{p.lat}", pings=pings)


def swapped(ping):
    return f"{ping.vehicle},{ping.seconds},{ping.lat},{ping.lon}"


QUESTIONS = {
    "day or month": (timed("%d/%m/%Y %H:%M:%S"), {"time_format": "day_first"}),
    "month or day": (timed("%-m/%-d/%Y %I:%M:%S %p"), {"time_format": "month_first"}),
    "short year": (timed("%y-%m-%d %H:%M:%S"), {"time_format": "%y-%m-%d %H:%M:%S"}),
    "short compact year": (timed("%y%m%d%H%M%S"), {"time_format": "%y%m%d%H%M%S"}),
    "date column": (timed("%d.%m.%Y,%H:%M:%S").replace("time", "date,time"), {"time_format": "day_first"}),
    "short date column": (
        timed("%d/%m/%y,%H:%M:%S").replace("time", "date,time"),
        {"time_format": "%d/%m/%y %H:%M:%S"},
    ),
    "date pattern": (timed("%y-%m-%d,%H%M%S").replace("time", "date,time"), {"time_format": "%y-%m-%d"}),
    "no date": (timed("%H:%M:%S"), {"date": "2015-10-08"}),
    "two times": (text_of(lambda p: f"{plain(p)},{p.seconds + int(p.vehicle)}", None), {"columns__time": 2}),
    "two ids": (text_of(lambda p: f"{p.seconds // 600},{plain(p)}", None), {"columns__vehicle": 2}),
    "id last": (
        text_of(lambda p: f"{p.seconds},{p.lon},{p.lat},{p.vehicle}", None),
        {"columns__vehicle": "4"},
    ),
    "id counts rows": (
        text_of(
            lambda p: f"{PINGS.index(p)},{p.seconds},{p.lon},{p.lat},{p.vehicle}", "id,time,lon,lat,wagen"
        ),
        {"columns__vehicle": "wagen"},
    ),
    "same name twice": (text_of(lambda p: f"{plain(p)},1.5", HEADER + ",lon"), {"columns__lon": 3}),
    "named for another datum": (text_of(header="id,time,gcj_lon,gcj_lat"), {"crs": "wgs84"}),
    "header swapped": (text_of(swapped), {"columns__lon": "lat", "columns__lat": "lon"}),
}


@pytest.mark.parametrize("case", QUESTIONS)
def test_the_question_names_the_setting_that_answers_it(tmp_path, case):
    content, answer = QUESTIONS[case]
    path = write(tmp_path / "a.csv", content)
    question = refusal(path)
    assert all(f"feed.{key.replace('__', '.')}" in question for key in answer)
    assert read(path, **answer) == sorted(PINGS)


def test_a_day_above_twelve_shows_the_order(tmp_path):
    pings = PINGS + make_pings(start=START + 5 * 86_400)
    path = write(tmp_path / "a.csv", timed("%d/%m/%Y %H:%M:%S", pings))
    assert read(path) == sorted(pings)
    assert "day_first" in refusal(path, time_format="month_first")


def test_an_epoch_column_is_preferred_to_ambiguous_dates(tmp_path):
    content = text_of(
        lambda p: f"{p.vehicle},{p.clock('%d/%m/%y %H:%M')},{p.lon},{p.lat},{p.seconds}", HEADER + ",unixtime"
    )
    assert read(write(tmp_path / "a.csv", content)) == sorted(PINGS)


@pytest.mark.parametrize(
    "evidence", [{"timezone": "Europe/Rome"}, {"timezone": "UTC", "bbox": [12, 41, 13, 42]}]
)
def test_the_zone_or_the_area_shows_an_unstated_order(tmp_path, evidence):
    path = write(tmp_path / "a.csv", text_of(swapped, None, ROME))
    assert "feed.columns.lon" in refusal(path, timezone="UTC")
    assert read(path, **evidence) == sorted(ROME)


def test_the_order_in_a_point_is_not_assumed(tmp_path):
    path = write(
        tmp_path / "a", text_of(lambda p: f"{p.vehicle};{p.seconds};POINT({p.lat} {p.lon})", None, ROME)
    )
    assert "feed.point_order" in refusal(path, timezone=None)
    assert read(path, timezone=None, point_order="lat_lon") == sorted(ROME)


def test_a_stated_order_is_refused_by_the_area_and_doubted_by_the_zone(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("chargeplan"), "propagate", True)
    path = write(tmp_path / "a.csv", text_of(swapped, pings=ROME))
    assert "swapped" in refusal(path, bbox=[12, 41, 13, 42])
    opened(path, timezone="Europe/Rome")
    assert "feed.columns.lon=lat" in caplog.text


def test_one_file_swapped_among_others_is_refused(tmp_path):
    write(tmp_path / "a.csv", text_of(header=None))
    write(tmp_path / "b.csv", text_of(swapped, None, PINGS[:9]))
    assert "swapped in" in refusal(tmp_path)


def test_an_unset_zone_comes_from_the_map_and_is_announced(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("chargeplan"), "propagate", True)
    assert read(write(tmp_path / "a.csv"), timezone=None) == sorted(PINGS)
    assert "Days follow Asia/Shanghai" in caplog.text


@pytest.mark.parametrize("place", [{"lon": 87.6, "lat": 43.8}, {"lon": -30.1, "lat": 30.1}])
def test_a_place_with_two_zones_or_none_is_asked_about(tmp_path, place):
    assert "feed.timezone" in refusal(
        write(tmp_path / "a.csv", text_of(pings=make_pings(**place))), timezone=None
    )


def test_clocks_may_keep_another_zone_than_the_fleet(tmp_path):
    content = text_of(lambda p: f"{p.vehicle},{p.clock(zone='UTC')},{p.lon},{p.lat}")
    assert read(write(tmp_path / "a.csv", content), clock_timezone="UTC") == sorted(PINGS)


def test_one_vehicles_consecutive_files_are_not_taken_for_vehicles(tmp_path):
    for part, name in enumerate("ab"):
        pings = make_pings(["1"], START + 3600 * part)
        write(tmp_path / name, text_of(lambda p: f"{p.seconds},{p.lon},{p.lat}", "time,lon,lat", pings))
    assert "feed.vehicle_from_file" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"columns__lon": "longitud"}, "no column 'longitud'. Its columns are vehicle_id, time, lon, lat"),
        ({"columns__lon": 9}, "no column 9"),
        ({"columns__time": "lon"}, "feed.columns.time"),
        ({"columns__lon": "time", "columns__time": "vehicle_id"}, "no position in time"),
        ({"max_dwell_speed": 5}, "feed.columns.speed"),
        ({"occupied_values": 1}, "feed.columns.occupied"),
        ({"vehicle_from_file": "cab_(.*)"}, "does not match"),
        ({"columns__lon": 0}, "counted from 1"),
        ({"timezone": "Asia/Beijing"}, "Asia/Shanghai"),
        ({"time_format": "yyyy-MM-dd"}, "%d/%m/%y"),
        ({"crs": "mars"}, "gcj02"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, settings, words):
    assert words in refusal(write(tmp_path / "a.csv"), **settings)


def test_ids_rounded_by_a_spreadsheet_are_refused(tmp_path):
    assert "rounded" in refusal(write(tmp_path / "a.csv", text_of(pings=make_pings(["1.38001E+10"]))))


def test_a_spreadsheets_day_numbers_are_named_as_such(tmp_path):
    text = text_of(lambda p: f"{p.vehicle},{25569 + p.seconds / 86400},{p.lon},{p.lat}")
    assert "spreadsheet's day numbers" in refusal(write(tmp_path / "a.csv", text))
