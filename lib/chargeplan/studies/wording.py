"""A plan in plain words."""

from collections.abc import Mapping
from typing import Any

from chargeplan.planning.results import Plan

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


def outcome(plan: Plan) -> list[str]:
    """What the plan did when the observed dwells were played through it."""
    metrics = plan.metrics
    served, promise = (percent(metrics[key] or 0) for key in ("served_share", "promised_share"))
    sentences = [
        f"In replay, {served} of taxi-days that stop at a candidate site got a charge; "
        f"the model promised {promise}."
    ]
    if (held_out := metrics["holdout_served_share"]) is not None:
        sentences.append(f"On days that the plan never saw, it was {percent(held_out)}.")
    if missed := metrics["no_candidate_share"]:
        sentences.append(
            f"Of all taxi-days, {percent(missed)} stop at no candidate, and would need a detour."
        )
    return sentences


def goal(plan: Plan, currency: str) -> str:
    """What the plan was asked for."""
    scenario = plan.scenario
    if scenario["method"] == "evaluate":
        return "The network is yours as listed: nothing was optimized."
    if scenario["method"] == "energy":
        return f"The aim is {_energy_aim(scenario, currency)}. A search found it, so a better plan may exist."
    if scenario["method"] == "fleet":
        aim = (
            f"the most taxi-days for {money(scenario['budget'], currency)}"
            if scenario["served_share"] is None
            else f"{percent(scenario['served_share'])} of taxi-days cheaply"
        )
        return f"The target is to serve {aim}. A heuristic found it, so a better plan may exist."
    aim = f"The target is that no taxi's risk of a day without a charge is over {percent(scenario['max_reject'])}"
    if scenario["method"] == "paper":
        return f"{aim}, by the paper's approximation of the queues."
    is_proven = plan.status == "optimal" and not plan.metrics["gap"]
    return f"{aim}. In the queue model, no plan meets it for less." if is_proven else f"{aim}."


def _energy_aim(scenario: Mapping[str, Any], currency: str) -> str:
    if scenario["budget"] is not None:
        return f"to lose the least work for {money(scenario['budget'], currency)}"
    if scenario["max_lost_minutes"] is not None:
        return f"the cheapest network with which a taxi loses at most {minutes(scenario['max_lost_minutes'])} a day"
    if scenario["hour_cost"] is not None:
        return f"the least cost a year, with an hour of lost work at {money(scenario['hour_cost'], currency)}"
    return "to build every charger that saves enough working time"
