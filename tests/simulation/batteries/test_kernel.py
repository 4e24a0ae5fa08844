"""Days worked by hand with the easy car of `tracks`, and the queue against Erlang's formula."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from chargeplan.config.scenario import Scenario
from chargeplan.errors import ChargeplanError
from chargeplan.simulation.batteries import kernel
from chargeplan.simulation.batteries.driver import driver_of
from chargeplan.simulation.batteries.histories import PLAYED_POINT
from chargeplan.simulation.batteries.kernel import AT_HOME, FORCED, NO_TOP_UP, STRANDED, TOP_UP
from tests.simulation.batteries.tracks import (
    EASY,
    Station,
    at,
    circling,
    histories_of,
    load_at,
    network_with,
    play,
)


def minutes(trip):
    return [trip[moment] / 60 for moment in ("left", "arrival", "plug_in", "unplug", "back")]


def percent(trip):
    return [trip[f"charge_{moment}"] * 100 for moment in ("left", "in", "out", "back")]


def sites(played):
    return played.network.stations["site"][played.trips["station"]].tolist()


def stop_after(km, stay, **where):
    return [at(0, 0), at(km, km, stay=stay, **where)]


def test_a_forced_charge():
    # 60 km to the reserve, 5 km to the station, 3 minutes to plug in, 65% at 2% a minute, and 5 km back.
    played = play([circling(150)], [Station(3, 4)], plug_minutes=3)
    (trip,) = played.trips
    assert (trip["kind"], minutes(trip)) == (FORCED, approx([60, 70, 70, 105.5, 115.5]))
    assert percent(trip) == approx([20, 15, 80, 75])
    assert played.lost_minutes_by_cause() == approx(
        {"driving": 20, "queueing": 0, "charging": 35.5, "stranded": 0}
    )
    assert (played.lost_minutes, played.uninterrupted_share, played.stranded_share) == (approx(55.5), 0, 0)


def test_roads_are_longer_than_the_straight_line():
    (trip,) = play([circling(150)], [Station(3, 4)], road_factor=1.2).trips
    assert minutes(trip) == approx([60, 72, 72, 105, 117])
    assert percent(trip) == approx([20, 14, 80, 74])


def test_it_rejoins_the_track_where_that_then_is_and_spends_nothing_on_what_it_missed():
    # East at half a km a minute. It leaves at x = 30, and on unplugging the track is at x = 45.
    first, second = play([[at(0, 0), at(180, 180, 90)]], [Station(30), Station(82.5)]).trips
    assert (minutes(first), percent(first)) == (approx([60, 60, 60, 90, 120]), approx([20, 20, 80, 65]))
    assert second["left"] / 60 == approx(120 + 45)


def test_time_away_during_a_recorded_stop_is_not_lost():
    track = [at(0, 0), at(70, 70, stay=15), at(100, 85)]
    assert play([track], [Station()]).lost_minutes == approx(30 - 15)


def test_time_away_after_the_track_ends_is_not_lost():
    assert play([circling(70)], [Station()]).lost_minutes == approx(10)


@pytest.mark.parametrize(("fare_ends", "leaves"), [(55, 60), (66, 66), (90, 70)])
def test_a_fare_is_finished_until_half_the_reserve_is_gone(fare_ends, leaves):
    track = [at(0, 0), at(50, 50, fare=True), at(fare_ends, fare_ends), at(120, 120)]
    (trip,) = play([track], [Station()]).trips
    assert (trip["left"] / 60, trip["charge_left"]) == approx((leaves, 0.8 - leaves / 100))


def test_a_top_up_comes_out_of_the_stop_and_loses_nothing():
    # Of 20 minutes, 2 go to the drive there and back and 3 to plugging in.
    played = play([stop_after(40, 20)], [Station(0.5)], plug_minutes=3)
    (trip,) = played.trips
    assert (trip["kind"], minutes(trip)) == (TOP_UP, approx([40, 41, 41, 59, 60]))
    assert percent(trip) == approx([40, 39.5, 69.5, 69])
    assert (played.lost_minutes, played.uninterrupted_share) == (0, 1)


@pytest.mark.parametrize(
    ("x", "settings", "kinds"),
    [
        (0.9, {}, [TOP_UP]),
        (1.1, {}, [NO_TOP_UP]),
        (0.9, {"top_up_below": 0.39}, []),
        (0.9, {"plug_minutes": 17}, [NO_TOP_UP]),
        # 0.4 minutes give 0.8%, and the detour takes 1.8%.
        (0.9, {"plug_minutes": 16}, [NO_TOP_UP]),
    ],
)
def test_a_top_up_needs_a_near_charger_a_low_battery_and_a_gain(x, settings, kinds):
    assert play([stop_after(40, 20)], [Station(x)], **settings).trips["kind"].tolist() == kinds


def test_a_top_up_takes_the_nearest_free_charger_and_never_queues():
    stops = [stop_after(40 + turn, 20) for turn in range(3)]
    played = play(stops, [Station(0.8), Station(-0.2)], cars_are_moved=False)
    assert played.trips["kind"].tolist() == [TOP_UP, TOP_UP, NO_TOP_UP]
    assert sites(played)[:2] == [1, 0]


def test_a_full_battery_frees_its_charger():
    # The first is full after 30 of its 600 minutes.
    played = play([stop_after(40, 600), [at(0, 0), at(71, 40, stay=20)]], [Station()])
    assert played.trips["kind"].tolist() == [TOP_UP, TOP_UP]
    assert (played.trips[0]["unplug"] / 60, played.trips[0]["charge_out"]) == approx((70, 1))


def test_where_cars_are_moved_the_emptiest_parked_car_takes_a_charger_that_falls_free():
    # The first is full at minute 70. The third has 30% and then needs 35 minutes, and the second has 40%.
    parked = [stop_after(40, 600), [at(0, 0), at(50, 40, stay=600)], [at(0, 0), at(60, 50, stay=600)]]
    trips = play(parked, [Station()]).trips
    top_ups = trips[trips["kind"] == TOP_UP]
    assert top_ups["taxi"].tolist() == [0, 2, 1]
    assert (top_ups["plug_in"] / 60, top_ups["charge_out"]) == (approx([40, 70, 105]), approx(1))


def test_where_no_car_is_moved_a_full_one_holds_its_charger_and_a_parked_one_never_looks_again():
    parked = [stop_after(40, 100), [at(0, 0), at(100, 40, stay=600)]]
    first, second = play(parked, [Station()], cars_are_moved=False).trips
    assert (first["unplug"] / 60, first["charge_out"], second["kind"]) == (approx(140), 1, NO_TOP_UP)


def test_a_drive_takes_the_time_of_its_hour_and_grows_more_slowly_than_its_km():
    # 4 km take 5 × 4 ^ 0.5 minutes in the second hour, and twice that in the third.
    paces = np.array([[60, 1], [300, 0.5], *[[600, 0.5]] * 22], float)
    (trip,) = play([circling(100, 30)], [Station(4)], paces=paces).trips
    assert minutes(trip) == approx([90, 100, 100, 132, 152])


def test_a_charge_to_full_on_the_curve_ends():
    played = play([circling(300)], [Station(kw=500)], charge_curve="typical", charge_to=1)
    trip = played.trips[0]
    # Each tenth is 2 kWh, at a power that falls in a straight line from one share of 26 kW to the next.
    shares = [0.95, 0.97, 0.94, 0.85, 0.70, 0.57, 0.48, 0.30, 0.12]
    hours = sum(2 / 26 * math.log(high / low) / (high - low) for high, low in pairwise(shares))
    assert (trip["charge_out"], (trip["unplug"] - trip["plug_in"]) / 3600) == approx((1, hours), rel=1e-3)


def test_taxis_queue_in_turn_and_queueing_is_not_charging():
    played = play([circling(160, start) for start in (0, 1, 2)], [Station()], charges=[0.8, 0.8, 0.8])
    assert [minutes(trip)[2:4] for trip in played.trips[:3]] == [
        approx([60, 90]),
        approx([90, 120]),
        approx([120, 150]),
    ]
    played = play([circling(125, start) for start in (0, 1)], [Station()])
    assert played.lost_minutes_by_cause() == approx(
        {"driving": 0, "queueing": 14.5, "charging": 30, "stranded": 0}
    )
    assert load_at(played).kwh_per_day.tolist() == approx([2 * 12 / 0.8, 0, 0])


@pytest.mark.parametrize(("km", "second_site"), [(11, 1), (12, 0)])
def test_a_driver_weighs_the_drive_against_the_wait(km, second_site):
    # The station at hand is taken for 29 more minutes. A km takes 2, and half a minute at the charger.
    played = play([circling(100), circling(100, 1)], [Station(), Station(km)])
    assert sites(played) == [0, second_site]


@pytest.mark.parametrize(("km", "site"), [(6, 1), (7, 0)])
def test_a_driver_goes_further_for_a_faster_charger(km, site):
    # Twice the power saves 15 minutes, and a km costs 2.25.
    assert sites(play([circling(100)], [Station(), Station(km, kw=60)])) == [site]


def test_a_charger_is_booked_on_setting_out():
    far, near = play([circling(100, x=10), circling(100, 1)], [Station()]).trips
    assert (near["arrival"] / 60, far["arrival"] / 60, near["plug_in"] / 60) == approx((61, 80, 115))


def test_the_lowest_numbered_free_charger_is_taken():
    played = play([circling(70, start) for start in (0, 1, 2, 31.5)], [Station(chargers=5)])
    assert played.trips["charger"].tolist() == [0, 1, 2, 0]


def test_with_no_station_in_range_it_is_towed_to_one_and_charges_there():
    # 50 minutes for the 25 km and 100 more for the tow, 40 to charge from empty, and 50 back.
    played = play([circling(300), circling(50)], [Station(25)], stranded_minutes=100)
    (trip,) = played.trips
    assert (trip["kind"], minutes(trip)) == (STRANDED, approx([60, 210, 210, 250, 300]))
    assert percent(trip) == approx([20, 0, 80, 55])
    assert (played.stranded_share, played.uninterrupted_share) == (0.5, 0.5)
    assert played.lost_minutes == played.lost_minutes_by_cause()["stranded"] == approx(240 / 2)
    assert played.taxis_lost_minutes == approx([240, 0])
    assert load_at(played).kwh_per_day == approx([16 / 0.8, 0, 0])


def test_with_no_charger_at_all_taxis_are_towed_to_one_elsewhere_and_queue_for_it():
    played = play([circling(200)] * 2, [], stranded_minutes=100)
    assert [minutes(trip) for trip in played.trips] == [
        approx([60, 160, 160, 190, 190]),
        approx([60, 160, 190, 220, 220]),
    ]
    assert load_at(played, 0).kwh_per_day == approx([2 * 12 / 0.8, 0])


def test_a_taxi_is_stranded_on_every_day_that_it_is_away():
    track = [at(1320, 0), at(1380, 60), at(2000, 61), at(3000, 62), at(4000, 63)]
    assert play([track], [], days=3).stranded_share == approx(2 / 3)


@pytest.mark.parametrize("x", [-0.3, 0.3])
def test_a_top_up_takes_the_fast_charger_beside_a_slow_one_from_either_side(x):
    (trip,) = play([stop_after(40, 20, x=x)], [Station(kw=3), Station(chargers=3)]).trips
    assert trip["charge_back"] == approx(0.4 - 0.006 + 0.02 * (20 - 1.2))


@pytest.mark.parametrize("grid_kw", [30, 31, 45, 59])
def test_a_lone_car_gets_all_the_power_that_it_can_take(grid_kw):
    assert play([circling(100)], [Station(chargers=2, grid_kw=grid_kw)]).lost_minutes == approx(30)


def test_a_fleet_that_would_charge_too_often_is_refused_at_once():
    with pytest.raises(ChargeplanError, match=r"2,000,000 forced charges.* lasts 0\.0001 km"):
        play([circling(1440)], [Station()], charge_to=0.200001)


def test_at_home_it_always_plugs_in_and_has_a_meter_of_its_own():
    # 5 kW give 20% an hour.
    played = play([stop_after(10, 60, home=True)], [Station()], top_up_below=0, home_kw=5)
    (trip,) = played.trips
    assert (trip["kind"], percent(trip)) == (AT_HOME, approx([70, 70, 90, 90]))
    assert load_at(played).kwh_per_day.tolist() == approx([0, 0, 5])


@pytest.mark.parametrize(
    ("grid_kw", "unplugs"),
    [(90, [90, 90, 90]), (60, [90, 90, 120]), (45, [90, 105, 127.5]), (15, [120, 180, 240])],
)
def test_a_power_limit_goes_first_to_the_car_that_booked_first(grid_kw, unplugs):
    # Of 45 kW the second has 15 for half an hour, and then 30. The third then has 15 for a quarter of an hour.
    played = play([circling(70)] * 3, [Station(chargers=3, grid_kw=grid_kw)])
    assert played.trips["unplug"] / 60 == approx(unplugs)
    assert load_at(played).peak_kw[0] == approx(grid_kw)


def test_a_charger_is_rated_at_the_grid_and_a_car_at_its_battery():
    by_charger, by_car = (play([circling(70)], [Station()], car_peak_kw=kw) for kw in (100, 12))
    assert (by_charger.trips["unplug"] / 60, load_at(by_charger).peak_kw[0]) == approx((90, 30))
    assert (by_car.trips["unplug"] / 60, load_at(by_car).peak_kw[0]) == approx((120, 15))


def test_a_session_is_metered_in_the_quarters_of_an_hour_in_which_power_flows():
    # From minute 65 to 95.
    kw = load_at(play([circling(70)], [Station()], plug_minutes=5)).kw[0]
    assert kw == approx(np.bincount([4, 5, 6], [20, 30, 10], 96))


def test_lost_time_is_booked_on_the_days_on_which_it_falls():
    # At 0.5 kW the charge takes 30 hours, from 23:00 on the first day.
    track = [at(1320, 0), at(1380, 60), at(2000, 61), at(3000, 62), at(4000, 63)]
    played = play([track], [Station(kw=0.5)], days=3)
    assert played.lost_seconds[0] / 60 == approx([60, 1440, 300], abs=0.01)
    assert played.uninterrupted_share == 0


def test_a_queue_left_from_the_warm_up_has_a_cause():
    played = play([[at(-100, 0), at(-40, 60), at(100, 61)]], [Station(kw=10)])
    assert played.lost_minutes == played.lost_minutes_by_cause()["charging"] == approx(50, abs=0.01)


def test_a_starved_network_uses_less_energy_and_its_lost_minutes_show_why():
    tracks = [[at(0, 0), at(720, 360), at(1440, 720)] for _ in range(12)]
    starved, ample = (play(tracks, [Station(chargers=chargers)]) for chargers in (1, 12))
    assert load_at(starved).kwh_per_day[0] < load_at(ample).kwh_per_day[0] / 2
    # With a charger each, 30 minutes in every 150 are lost. One charger gives 4 taxis' worth of driving.
    assert ample.lost_minutes == approx(9 * 30)
    assert starved.lost_minutes > 1440 * 0.6


def test_a_tiny_battery():
    played = play([circling(1440)], [Station()], battery_kwh=1)
    # Three minutes of driving, then one and a half of charging.
    assert (len(played.trips), played.lost_minutes) == (320, approx(480))


@pytest.mark.parametrize(("chargers", "load"), [(1, 0.6), (4, 3)])
def test_poisson_arrivals_wait_as_erlang_c_says(chargers, load):
    """Each taxi turns up once, under its reserve, and short of an exponential amount of energy."""
    random, count, service = np.random.default_rng(chargers), 400_000, 150
    scenario = Scenario(**EASY | {"reserve": 1 - 1e-12, "charge_to": 1})
    points = np.zeros(count, PLAYED_POINT)
    points["time"] = np.cumsum(random.exponential(service / load, count))
    # An empty battery takes 3,000 s.
    taxis = kernel.start_taxis(np.arange(count + 1), 1 - random.exponential(service / 3000, count))
    histories = histories_of(scenario, [circling(1)], 1)
    trips, network = (
        np.empty(count, kernel.TRIP),
        network_with(scenario, histories, [Station(chargers=chargers)]),
    )
    lost, days = np.zeros((count, 1)), histories.day_starts
    assert (
        kernel.play(points, taxis, days, histories.paces, driver_of(scenario), network, trips, lost) == count
    )

    busy = load**chargers / math.factorial(chargers) / (1 - load / chargers)
    chance = busy / (busy + sum(load**n / math.factorial(n) for n in range(chargers)))
    waits = trips["plug_in"] - trips["arrival"]
    assert np.mean(waits > 0) == approx(chance, rel=0.02)
    assert waits.mean() == approx(chance * service / (chargers - load), rel=0.04)
