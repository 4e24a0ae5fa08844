"""A network's battery figures: lost time, load and money."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chargeplan.arrays import Ints, ratio
from chargeplan.config.scenario import Scenario
from chargeplan.demand.timeline import DAY
from chargeplan.economics.cash_flow import RolloutStep, cash_flow
from chargeplan.economics.ledger import Account
from chargeplan.economics.prices import Tariff
from chargeplan.grid import CELL
from chargeplan.planning.assessment.example_days import pick_example_days
from chargeplan.planning.assessment.outages import lost_without, try_outages
from chargeplan.planning.assessment.vehicles import FEWEST_SHOWN_TAXIS, vehicle_figures, vehicle_tables
from chargeplan.planning.equipment import Sites, network_of
from chargeplan.planning.problem import Problem
from chargeplan.planning.results import DETAIL_COLUMNS, make_table
from chargeplan.simulation.batteries.load import Load
from chargeplan.simulation.batteries.network import ELSEWHERE
from chargeplan.simulation.batteries.repeats import replay_once
from chargeplan.simulation.batteries.replay import (
    NOTABLE_STRANDED_SHARE,
    BatteryReplay,
    Meters,
)

NOTABLE_MISSED_SHARE = 0.25


class BatteryFigures(NamedTuple):
    metrics: dict[str, Any]
    site_columns: dict[str, Any]
    details: dict[str, pd.DataFrame]
    notes: tuple[str, ...]


def judge_batteries(problem: Problem, sites: Sites) -> BatteryFigures:
    """With no tracks to play there are no figures, and the notes say why."""
    scenario = problem.scenario
    known, held_out, notes = problem.driving.play(scenario)
    metrics: dict[str, Any] = {}
    replays = {
        prefix: replay_once(scenario, histories, network_of(scenario, histories, sites))
        for prefix, histories in (("", known), ("holdout_", held_out))
        if histories
    }
    cars = len(known.vehicles) if known else None
    accounts = {
        prefix: problem.ledger.account(played, sites["cost"].sum(), cars)
        for prefix, played in replays.items()
    }
    for prefix, account in accounts.items():
        played = account.played
        figures = {
            "lost_minutes": played.lost_minutes,
            "uninterrupted_share": played.uninterrupted_share,
            "stranded_share": played.stranded_share,
            "floor_lost_minutes": problem.floor(played.histories),
        } | account.figures()
        if problem.existing.any():
            figures["saving_over_existing"] = account.saving - _as_it_stands(problem, account).saving
        metrics |= {prefix + name: value for name, value in figures.items()}
    if known is None:
        return BatteryFigures(metrics, {}, {}, notes)

    played, meters = replays[""], replays[""].meters
    stations, at_stations = _station_load(meters)
    kwh, outages = meters.total.kwh_per_day[0], try_outages(played)
    metrics |= _describe_taxis(played) | {
        "kwh_per_day": kwh,
        "home_kwh_per_day": meters.homes.kwh_per_day[0],
        "public_kwh_share": meters.public.kwh_per_day.sum() / (kwh or 1),
        "peak_kw": at_stations.total().peak_kw[0],
        "no_public_lost_minutes": lost_without(played, played.network.stations["is_public"]),
        "unobserved_share": problem.driving.unobserved_share,
    }
    columns = _describe_stations(played, sites["chargers"]) | {
        "outage_lost_minutes": np.full(len(sites["chargers"]), np.nan)
    }
    if len(outages.sites):
        np.fmax.at(columns["outage_lost_minutes"], outages.sites, outages.lost_minutes)
        worst = outages.sites[outages.lost_minutes.argmax()]
        metrics |= {f"outage_{axis}": sites[axis][worst] for axis in CELL}
        metrics["outage_lost_minutes"] = outages.lost_minutes.max()
    details = {
        "load": _site_load(sites, stations, at_stations),
        "fleet_load": _fleet_load(at_stations.total(), meters.homes, problem.tariff),
        "low_cells": _low_cells(played, problem.driving.cell_degrees),
        "example_days": pick_example_days(played),
    }
    has_case, account = problem.ledger.has_business_case, accounts[""]
    if has_case or scenario.rollout:
        details |= vehicle_tables(vehicle_figures(problem, account, sites["cost"]), has_case)
    if has_case:
        details["cash_flow"] = cash_flow_table(
            scenario, {prefix: [each.rollout_step()] for prefix, each in accounts.items()}
        )
    return BatteryFigures(metrics, columns, details, (*notes, *_warnings(problem, played, metrics)))


def cash_flow_table(
    scenario: Scenario, steps: Mapping[str, Sequence[RolloutStep]], first_year: int = 1
) -> pd.DataFrame:
    """`steps` has those of the planning days under "", and any of the held-out days under "holdout_"."""
    columns: dict[str, Any] = {}
    for prefix, own in steps.items():
        spent, saved = cash_flow(scenario, own)
        columns |= {"spent": spent, f"{prefix}saved": saved, f"{prefix}cumulative": np.cumsum(saved - spent)}
    return make_table(DETAIL_COLUMNS["cash_flow"], columns | {"year": first_year + np.arange(len(spent))})


def _as_it_stands(problem: Problem, account: Account) -> Account:
    """The same taxis, with nothing built."""
    if not account.investment:
        return account
    histories, standing = account.played.histories, problem.equipment(problem.network(problem.existing))
    played = replay_once(problem.scenario, histories, network_of(problem.scenario, histories, standing))
    return problem.ledger.account(played, 0, account.cars)


def _station_load(meters: Meters) -> tuple[Ints, Load]:
    """The sites that have a charger, and what the fleet draws at each, from its own and public ones together."""
    is_listed = meters.public_sites != ELSEWHERE
    sites, meter = np.unique(np.append(meters.own_sites, meters.public_sites[is_listed]), return_inverse=True)
    kw = np.zeros((len(sites), len(meters.own.clock)))
    kw[meter[: len(meters.own_sites)]] = meters.own.kw
    kw[meter[len(meters.own_sites) :]] += meters.public.kw[is_listed]
    return sites, Load(kw, meters.own.clock)


def _describe_taxis(played: BatteryReplay) -> dict[str, float]:
    histories, own = played.histories, played.taxis_lost_minutes
    return (
        {f"lost_minutes_p{percent}": float(np.percentile(own, percent)) for percent in (10, 50, 90)}
        | {f"lost_{cause}_minutes": minutes for cause, minutes in played.lost_minutes_by_cause().items()}
        | {"taxis_per_day": histories.taxis_per_day, "km_per_taxi_day": histories.km_per_taxi_day}
    )


def _describe_stations(played: BatteryReplay, chargers: Ints) -> dict[str, Any]:
    count, meters = len(chargers), played.meters
    site, use = played.network.stations["site"], played.station_use
    all_sessions, forced, waited, plugged = (
        np.bincount(site[site != ELSEWHERE], use[name][site != ELSEWHERE], count)
        for name in ("sessions", "forced", "queue_seconds", "plugged_seconds")
    )
    # The last entry takes what is drawn elsewhere. A site with chargers of both kinds has the peak of its own meter.
    own_kwh, public_kwh, peak_kw = np.zeros((3, count + 1))
    public_kwh[meters.public_sites], peak_kw[meters.public_sites] = (
        meters.public.kwh_per_day,
        meters.public.peak_kw,
    )
    own_kwh[meters.own_sites], peak_kw[meters.own_sites] = meters.own.kwh_per_day, meters.own.peak_kw
    days = len(meters.own.days)
    return {
        "kwh_per_day": (own_kwh + public_kwh)[:-1],
        "public_kwh_per_day": public_kwh[:-1],
        "peak_kw": peak_kw[:-1],
        "metered_peak_kw": peak_kw[:-1],
        # A charge that runs past the last midnight counts in full.
        "replay_utilization": np.minimum(ratio(plugged, chargers * days * DAY), 1),
        "sessions_per_day": all_sessions / days,
        "forced_share": ratio(forced, all_sessions),
        "queue_minutes": ratio(waited, forced) / 60,
    }


def _site_load(sites: Sites, stations: Ints, load: Load) -> pd.DataFrame:
    hours = load.by_hour()
    cells = {axis: sites[axis][stations[hours["meter"]]] for axis in CELL}
    return make_table(DETAIL_COLUMNS["load"], cells | hours)


def _fleet_load(stations: Load, homes: Load, tariff: Tariff | None) -> pd.DataFrame:
    hours = stations.by_hour() | {"home_kw": homes.by_hour()["mean_kw"]}
    if tariff:
        prices = np.array([tariff.hourly_prices(weekend=False), tariff.hourly_prices(weekend=True)])
        hours["price"] = prices[(hours["day_type"] == "weekend").astype(int), hours["hour"]]
    return make_table(DETAIL_COLUMNS["fleet_load"], hours)


def _low_cells(played: BatteryReplay, cell_degrees: float) -> pd.DataFrame:
    lows = played.histories.visits(played.low_points, cell_degrees).groupby(CELL, as_index=False)["vehicle"]
    cells = lows.agg(taxis="nunique", lows_per_day="size")
    cells["lows_per_day"] /= played.histories.is_counted.sum()
    return make_table(DETAIL_COLUMNS["low_cells"], dict(cells[cells["taxis"] >= FEWEST_SHOWN_TAXIS]))


def _warnings(problem: Problem, played: BatteryReplay, metrics: dict[str, Any]) -> list[str]:
    notes = []
    if metrics["stranded_share"] > NOTABLE_STRANDED_SHARE:
        notes.append(
            f"On {metrics['stranded_share']:.1%} of taxi-days a taxi runs low and must be towed to a charger. A tow "
            f"takes plan.stranded_minutes ({problem.scenario.stranded_minutes:g}), which is an assumption. With "
            f"the queue and the charge that follow, tows make {metrics['lost_stranded_minutes']:.1f} of the "
            f"{metrics['lost_minutes']:.1f} lost minutes."
        )
    if played.missed_km_share > NOTABLE_MISSED_SHARE:
        notes.append(
            f"The taxis are away for {played.missed_km_share:.0%} of the km that they drive today. The electricity "
            "is only that of the rest, so this plan is cheap at the price of a fleet that does less."
        )
    unpriced = np.isnan(played.meters.public_prices) & (played.meters.public.kwh_per_day > 0)
    if problem.tariff and problem.scenario.public_price_per_kwh is None and unpriced.any():
        notes.append(
            "Public energy is billed at the tariff's energy price. Retail prices are higher: "
            "set plan.public_price_per_kwh."
        )
    if not problem.tariff and metrics.get("yearly_electricity_cost") is not None:
        notes.append(
            "With no plan.tariff, the electricity is only that bought at public chargers' retail prices."
        )
    scenario = problem.scenario
    if scenario.fuel_price is not None and not problem.tariff:
        notes.append("There is no saving against fuel without a price for electricity. Set plan.tariff.")
    if problem.ledger.has_business_case and scenario.hour_cost is None:
        notes.append("The saving takes the drivers' lost time to cost nothing. Set plan.hour_cost.")
    if problem.ledger.has_business_case and (scenario.car_price is None or scenario.fuel_car_price is None):
        assumed = (
            "what a fuel car does" if scenario.car_price is None else "its whole price more than today's"
        )
        notes.append(
            f"The saving takes an electric car to cost {assumed}. Set plan.car_price and plan.fuel_car_price."
        )
    if problem.tariff and problem.tariff.unmodelled:
        notes.append(f"The bill leaves out parts of the tariff: {'; '.join(problem.tariff.unmodelled)}.")
    return notes
