"""A sound fleet shows no symptom. Each fault is named, by a load and by `inspect`, whatever the config gives."""

import random
import time
from datetime import date

import pytest

from chargeplan.config import load_config
from chargeplan.dwells.loads.symptoms import load_symptoms
from chargeplan.dwells.runs.packing import Packer
from chargeplan.dwells.tally import Tally
from chargeplan.errors import ChargeplanError
from chargeplan.feed.checks.symptoms import Symptom, warn_or_stop
from chargeplan.feed.source import inspect_feed, open_feed
from tests.dwells.runs.test_kernel import reduce_packed
from tests.feed.fleet import ZONE, Ping, config_of, plain, refusal, text_of, write

DAY = 86_400
FIRST = 1_709_254_800  # 2024-03-01 09:00 in ZONE
GIVEN = {f"columns__{role}": at + 1 for at, role in enumerate(("vehicle", "time", "lon", "lat"))}


def drive(day=0, steps=100, first=FIRST):
    """Three cars that report about twice a minute, and stand still for the second half."""
    chance = random.Random(day)
    return [
        Ping(
            name,
            first + day * DAY + 31 * step + at,
            round(112.9 + 0.05 * at + 0.002 * min(step, steps // 2) + 0.002 + chance.random() / 5000, 6),
            round(28.192 + chance.random() / 5000, 6),
        )
        for step in range(steps)
        for at, name in enumerate(("0071", "0072", "0073"))
    ]


def epoch(ping):
    return f"{ping.vehicle},{ping.seconds},{ping.lon},{ping.lat}"


def symptoms(path, config, first_day=None):
    feed = open_feed(str(path), config, first_day)
    packed = Packer(feed.timezone, config.area.bbox, feed.window)(feed.batches())
    tally = Tally()
    tally.add_json(reduce_packed(packed, config, feed.timezone)["tally"][-1].as_py())
    return load_symptoms(tally, config, feed.window)


def write_days(folder, row, odd_day=1, name="2024-03-{:02}.csv"):
    """Of these twenty files, the second is not sampled."""
    for day in range(20):
        pings = drive(day, 300 if day == 0 else 100)
        write(folder / name.format(day + 1), text_of(row if day == odd_day else plain, pings=pings))
    return folder


def test_a_sound_fleet_has_none(tmp_path):
    assert symptoms(write_days(tmp_path, plain), config_of()) == []
    notes = [
        line
        for line in inspect_feed(str(tmp_path), config_of()).splitlines()
        if "Note" in line or "STOP" in line
    ]
    assert ["WGS-84" in note for note in notes] == [True]


LONG = drive(steps=400)
SOON = drive(steps=400, first=int(time.time()) + 2 * DAY)
MISREAD = {
    "future": (SOON, epoch, {}, ("in the future", "feed.clock_timezone"), True),
    "few in the future": (LONG + SOON[:3], epoch, {}, ("3 of 1,203 rows",), False),
    "unit too small": (
        LONG,
        epoch,
        {"time_format": "epoch_milliseconds"},
        ("before 1995", "time_format"),
        False,
    ),
    "zone": (LONG, plain, {"timezone": "Africa/Lagos"}, ("in Asia/Shanghai, but feed.timezone",), False),
    "zone of the same time": (LONG, plain, {"timezone": "Australia/Perth"}, ("feed.timezone is",), False),
    "sign lost": ([p._replace(lon=-p.lon - 30) for p in LONG], plain, {}, ("at sea", "signs"), False),
    "one id": ([p._replace(vehicle="a") for p in LONG], plain, {}, ("faster", "feed.columns.vehicle"), True),
    "upload time": (
        [p._replace(seconds=p.seconds // 307 * 307) for p in LONG],
        plain,
        {},
        ("90% of the rows repeat a second", "feed.columns.time"),
        False,
    ),
    "hourly": (drive(steps=1000)[::181], plain, {}, ("dwell.max_gap_minutes (30)",), False),
    "rounded": (
        [p._replace(lon=round(p.lon, 2), lat=28.19) for p in LONG],
        plain,
        {},
        ("2 decimals",),
        False,
    ),
}


@pytest.mark.parametrize("case", MISREAD)
def test_a_misread_feed_names_the_setting(tmp_path, case):
    pings, row, settings, words, is_grave = MISREAD[case]
    path, config = write(tmp_path / "a.csv", text_of(row, pings=pings)), config_of(**GIVEN, **settings)
    (found,) = (symptom for symptom in symptoms(path, config) if words[0] in symptom.message)
    assert all(word in found.message for word in words)
    assert found.is_grave == is_grave
    (line,) = (line for line in inspect_feed(str(path), config).splitlines() if words[0] in line)
    assert line.startswith("# STOP" if is_grave else "# Note")


def test_a_small_or_uncleaned_feed_only_warns(tmp_path):
    merged = [ping._replace(vehicle="a") for ping in LONG]
    raw = load_config(overrides={"feed.timezone": ZONE, "cleaning.enabled": False})
    for pings, config in ((merged[:300], config_of()), (merged, raw)):
        found = symptoms(write(tmp_path / "a.csv", text_of(pings=pings)), config)
        assert [symptom.is_grave for symptom in found] == [False]


def test_inspect_misses_a_dwell_only_where_it_saw_every_row(tmp_path):
    write(tmp_path / "a.csv", text_of(pings=LONG[:300]))
    assert "There is no dwell" in inspect_feed(str(tmp_path), config_of())
    write(tmp_path / "b.csv", text_of(pings=LONG[300:]))
    write(tmp_path / "c.csv", text_of(pings=drive(1, 400)[:800]))
    assert "There is no dwell" not in inspect_feed(str(tmp_path), config_of())


def test_the_sample_of_a_shuffled_file_is_not_taken_for_a_sparse_feed(tmp_path, monkeypatch):
    monkeypatch.setattr("chargeplan.feed.source._INSPECTED_ROWS", 40)
    pings = drive(steps=2000)
    random.Random(0).shuffle(pings)
    assert "further apart" not in inspect_feed(str(write(tmp_path / "a", text_of(pings=pings))), config_of())


def changed(**fields):
    return lambda ping: plain(
        ping._replace(**{name: change(getattr(ping, name)) for name, change in fields.items()})
    )


SAVED_AGAIN = {
    "seconds cut": (
        lambda p: f"{p.vehicle},{p.clock('%Y-%m-%d %H:%M')},{p.lon},{p.lat}",
        "no seconds",
        False,
    ),
    "epoch rounded": (lambda p: epoch(p._replace(seconds=round(p.seconds, -4))), "six digits", True),
    "day for month": (lambda p: f"{p.vehicle},{p.clock('%Y-%d-%m %T')},{p.lon},{p.lat}", "exchanged", True),
    "1904 dates": (changed(seconds=lambda second: second - 1462 * DAY), "is named for", False),
    "two decimals": (changed(lon=lambda x: round(x, 2), lat=lambda y: round(y, 2)), "2 decimals", True),
    "three decimals": (changed(lon=lambda x: round(x, 3), lat=lambda y: round(y, 3)), "3 decimals", False),
    "point lost": (
        changed(lon=lambda x: round(x * 1e6), lat=lambda y: round(y * 1e6)),
        "decimal point",
        True,
    ),
    "sign lost": (changed(lat=lambda y: -y), "far from the other", False),
    "some grouped": (
        changed(lon=lambda x: f"{x * 1e6:,.0f}".replace(",", ".") if x > 113 else x),
        "unread",
        False,
    ),
    "zeros lost": (changed(vehicle=int), "leading zeros", False),
    "digits zeroed": (changed(vehicle=lambda _: "861234000000000"), "end in zeros", False),
}


@pytest.mark.parametrize("case", SAVED_AGAIN)
def test_one_file_saved_again_is_named(tmp_path, case):
    row, words, is_grave = SAVED_AGAIN[case]
    found = symptoms(write_days(tmp_path / "unsampled", row), config_of(**GIVEN))
    (named,) = (symptom for symptom in found if ".csv" in symptom.message)
    assert ("2024-03-02.csv" in named.message, words in named.message, named.is_grave) == (
        True,
        True,
        is_grave,
    )
    assert "more of the files" not in named.message
    text = inspect_feed(str(write_days(tmp_path / "sampled", row, odd_day=4)), config_of())
    assert any("2024-03-05.csv" in line and words in line for line in text.splitlines())


def test_a_few_odd_units_among_hundreds_stop_nothing(tmp_path):
    track = drive()[::3]
    for unit in range(220):
        row = SAVED_AGAIN[{1: "seconds cut", 2: "epoch rounded"}[unit]][0] if unit in (1, 2) else plain
        write(tmp_path / f"{unit}.csv", text_of(row, pings=[p._replace(vehicle=f"car{unit}") for p in track]))
    (found,) = symptoms(tmp_path, config_of())
    assert ("/2.csv are rounded" in found.message, found.is_grave) == (True, False)


def test_a_file_outside_the_window_is_not_held_against_it(tmp_path):
    assert symptoms(write_days(tmp_path, SAVED_AGAIN["two decimals"][0]), config_of(), date(2024, 3, 9)) == []


def test_with_no_dates_in_the_names_an_exchanged_date_stands_out(tmp_path):
    (found,) = symptoms(write_days(tmp_path, SAVED_AGAIN["day for month"][0], 9, "part{}.csv"), config_of())
    assert "part10.csv is dated 2024-10-03, far from" in found.message


def test_the_date_of_an_exports_folder_contradicts_nothing(tmp_path):
    assert symptoms(write_days(tmp_path / "2024-06-30", plain, name="part{}.csv"), config_of()) == []


def test_a_file_as_long_as_a_sheet_is_named(tmp_path):
    pings = [ping for day in range(22) for ping in drive(day, 1000)][:65_535]
    (found,) = symptoms(write(tmp_path / "a.csv", text_of(epoch, pings=pings)), config_of())
    assert "65,535 rows of a full sheet" in found.message


@pytest.mark.parametrize("odd_day", [1, 4])
@pytest.mark.parametrize("rounded", ["8.61234E+14", '"8,61234E+14"', "9E+14", "8.612340e+14"])
def test_rounded_ids_stop_the_load_at_their_own_file(tmp_path, odd_day, rounded):
    message = refusal(write_days(tmp_path, changed(vehicle=lambda _: rounded), odd_day), **GIVEN)
    assert f"rounded vehicle ids in {tmp_path}/2024-03-{odd_day + 1:02}.csv" in message


@pytest.mark.parametrize(
    ("header", "settings"),
    [("driver,time,lon,lat,vehicle_id", GIVEN), ("Column1,time,lon,lat,driver", {})],
    ids=["moved", "renamed"],
)
def test_a_changed_header_does_not_make_drivers_of_vehicles(tmp_path, header, settings):
    for day in range(20):
        names = header if day == 1 else "vehicle_id,time,lon,lat,driver"
        write(
            tmp_path / f"{day:02}.csv",
            text_of(lambda p: f"{plain(p)},d{p.vehicle}", names, drive(day, 20 - day)),
        )
    message = refusal(tmp_path, **settings)
    assert "01.csv" in message
    assert "column driver, not vehicle_id" in message


def test_a_grave_symptom_stops_unless_it_is_allowed(caplog):
    found = [Symptom("Odd."), Symptom("Wrong.", is_grave=True)]
    with pytest.raises(ChargeplanError, match=r"^Wrong\. Nothing was stored.*quality\.allow_implausible"):
        warn_or_stop(found, load_config())
    warn_or_stop(found, load_config(overrides={"quality.allow_implausible": True}))
    assert caplog.messages == ["Odd.", "Odd.", "Wrong."]
