"""A plan in plain words."""

from collections.abc import Mapping
from typing import Any

from chargeplan.planning.energy.goals import DEFAULT_MINUTES_PER_CHARGER
from chargeplan.planning.results import Plan
from chargeplan.planning.terms import DEFAULT_CHARGER_KW

SYNTHETIC = "Synthetic data: the taxis are simulated, and this is no plan for any real city."


def count(number: float | None, noun: str) -> str:
    return f"{number or 0:,.0f} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """To one decimal, but never rounded to all or to none."""
    if 0 < share < 0.0005:
        return "under 0.1%"
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}".replace(".0%", "%")


def minutes(amount: float) -> str:
    figure = f"{amount:,.1f}".removesuffix(".0")
    return f"{figure} minute{'' if figure == '1' else 's'}"


def money(amount: float, currency: str) -> str:
    figure = f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:,.2f}".removesuffix(".00")
    return f"{figure} {currency}" if len(currency) > 1 else f"{currency}{figure}"


def is_priced(scenario: Mapping[str, Any], currency: str) -> bool:
    """With the default price of 1, a cost is a number of chargers."""
    return bool(currency or scenario["charger_cost"] != 1 or scenario["charger_types"])


def speed_label(scenario: Mapping[str, Any]) -> str:
    service, power = scenario["service"], scenario["charger_kw"]
    if service == "battery":
        return f"{scenario['battery_kwh']:g} kWh" + (f" at {power:g} kW" if power else "")
    return "whole dwell" if service == "dwell" else f"{round(1440 / service, 1):g} min"


def queue_label(scenario: Mapping[str, Any]) -> str:
    rule = scenario["chargers_per_waiting_space"]
    if rule is None:
        return "no waiting spaces"
    return (
        "waiting spaces chosen by site"
        if rule == "choose"
        else f"a waiting space per {count(rule, 'charger')}"
    )


def headline(plan: Plan, currency: str) -> str:
    metrics = plan.metrics
    chargers, new, cost = metrics["chargers"] or 0, metrics["new_chargers"] or 0, metrics["cost"] or 0
    spaces = f" and {count(metrics['waiting_spaces'], 'waiting space')}" if metrics["waiting_spaces"] else ""
    network = f"{count(chargers, 'charger')}{spaces} at {count(metrics['stations'], 'station')}"
    if is_priced(plan.scenario, currency):
        price = f", at a cost of {money(cost, currency)}"
    else:
        price = "" if cost == new else f", at the cost of {count(cost, 'charger')}"
    if plan.scenario["method"] == "evaluate":
        return f"Your network has {network}{price}."
    if new < chargers:
        return f"Add {count(new, 'charger')} to the existing {chargers - new:,.0f}{price}: {network} in all."
    return f"Build {network}{price}."


def yearly_cost(plan: Plan, currency: str) -> str | None:
    """None unless the network has a price in money."""
    labels = {"network": "the network", "electricity": "electricity", "lost_time": "lost working time"}
    if (total := plan.metrics["yearly_cost"]) is None or not is_priced(plan.scenario, currency):
        return None
    parts = {label: plan.metrics[f"yearly_{part}_cost"] for part, label in labels.items()}
    priced = [f"{money(cost, currency)} for {label}" for label, cost in parts.items() if cost is not None]
    if len(priced) == 1:
        return f"It costs {priced[0]} a year. Electricity and lost working time were given no price."
    return f"It costs {money(total, currency)} a year: {_listed(priced)}."


def outcome(plan: Plan) -> list[str]:
    """What the plan did for the whole fleet in replay. A share of part of it only follows a share of all."""
    if plan.scenario["method"] == "energy":
        return _lost_time(plan)
    return [*_lost_time(plan), *_charges_at_stops(plan)]


def _lost_time(plan: Plan) -> list[str]:
    metrics = plan.metrics
    prefix, days = _judged_on(plan, "lost_minutes")
    if (lost := metrics[f"{prefix}lost_minutes"]) is None:
        return []
    whole, floor = (metrics[f"{prefix}{key}"] or 0 for key in ("uninterrupted_share", "floor_lost_minutes"))
    sentences = [
        f"{days}, the average taxi loses {minutes(lost)} of work a day to charging, "
        f"and {percent(whole)} of all taxi-days lose none."
    ]
    if round(floor, 1):
        sentences.append(f"With a charger always free at every site, it would lose {minutes(floor)}.")
    return sentences


def _charges_at_stops(plan: Plan) -> list[str]:
    metrics = plan.metrics
    prefix, days = _judged_on(plan, "served_share")
    of_all, served, promise = (
        percent(metrics[key] or 0)
        for key in (f"{prefix}served_share_of_all", f"{prefix}served_share", "promised_share")
    )
    if metrics["no_candidate_share"] == 0 and of_all == served:
        return [f"{days}, {of_all} of all taxi-days can plug in at a stop; the model promised {promise}."]
    return [
        f"{days}, {of_all} of all taxi-days can plug in at a stop. Of those that stop at a candidate site "
        f"it is {served}, where the model promised {promise}."
    ]


def _judged_on(plan: Plan, figure: str) -> tuple[str, str]:
    """The prefix of the figures to quote, and their days in words."""
    if plan.metrics[f"holdout_{figure}"] is None:
        return "", "On the days observed"
    return "holdout_", "On days that the plan never saw"


def _listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]


def car(scenario: Mapping[str, Any]) -> str:
    """What the battery replay drives and plugs into."""
    powers = [kind["kw"] for kind in scenario["charger_types"]] or [scenario["charger_kw"]]
    if powers == [None] and isinstance(scenario["service"], str):
        powers = [DEFAULT_CHARGER_KW]
    chargers = "" if None in powers else f", and chargers of {' or '.join(f'{kw:g}' for kw in powers)} kW"
    return (
        f"a car with {scenario['battery_kwh']:g} kWh that uses {scenario['kwh_per_km']:g} kWh a km{chargers}"
    )


def weightiest_assumptions(plan: Plan, most: int = 3) -> str | None:
    """The settings that move the lost minutes furthest, each with the value that does."""
    varied, lost = plan.details.get("assumptions"), plan.metrics["lost_minutes"]
    if varied is None or lost is None:
        return None
    varied = varied.assign(shift=(varied["lost_minutes"] - lost).abs()).query("shift >= 0.1")
    ranked = varied.sort_values("shift", ascending=False, kind="stable").drop_duplicates("setting")
    cases = [f"{row.lost_minutes:,.1f} with plan.{row.setting}={row.value}" for row in ranked.itertuples()]
    if not cases:
        return None
    return (
        f"The assumptions that matter most: the {minutes(lost)} lost on the planning days would be "
        f"{_listed(cases[:most])}."
    )


def goal(plan: Plan, currency: str) -> str:
    """What the plan was asked for."""
    scenario = plan.scenario
    if scenario["method"] == "evaluate":
        return "The network is yours as listed: nothing was optimized."
    if scenario["method"] in ("fleet", "energy"):
        aim = (_fleet_aim if scenario["method"] == "fleet" else _energy_aim)(scenario, currency)
        return f"The target is to {aim}. A heuristic found the plan, so a better one may exist."
    aim = (
        "The target is that no taxi that stops at a candidate site has a risk over "
        f"{percent(scenario['max_reject'])} of a day without a charge"
    )
    if scenario["method"] == "paper":
        return f"{aim}, by the paper's approximation of the queues."
    is_proven = plan.status == "optimal" and not plan.metrics["gap"]
    return f"{aim}. In the queue model, no plan meets it for less." if is_proven else f"{aim}."


def _fleet_aim(scenario: Mapping[str, Any], currency: str) -> str:
    if scenario["served_share"] is None:
        return f"serve the most taxi-days for {money(scenario['budget'], currency)}"
    return (
        f"serve {percent(scenario['served_share'])} of the taxi-days that stop at a candidate site, cheaply"
    )


def _energy_aim(scenario: Mapping[str, Any], currency: str) -> str:
    if scenario["budget"] is not None:
        return f"lose the least working time for {money(scenario['budget'], currency)}"
    if scenario["max_lost_minutes"] is not None:
        return f"lose at most {minutes(scenario['max_lost_minutes'])} a taxi-day, cheaply"
    if scenario["hour_cost"] is not None:
        return f"spend the least a year, with a lost hour at {money(scenario['hour_cost'], currency)}"
    return f"build each charger that saves the fleet {minutes(DEFAULT_MINUTES_PER_CHARGER)} a day"
