"""The top of the report: what a plan costs, and what it does for the whole fleet."""

from typing import NamedTuple

from chargeplan.planning.results import Plan
from chargeplan.studies.wording import count, is_priced, minutes, money, percent

_YEARLY_PARTS = {
    "yearly_network_cost": "the network",
    "yearly_electricity_cost": "electricity",
    "yearly_lost_time_cost": "lost time",
}


class Tile(NamedTuple):
    value: str
    label: str


class Summary(NamedTuple):
    outcome: str
    tiles: list[Tile]
    caveat: str
    """What the figures cannot tell, or nothing."""


def has_batteries(plan: Plan) -> bool:
    return plan.metrics["lost_minutes"] is not None


def on_unseen_days(plan: Plan, figure: str) -> float | None:
    """A figure on the held-out days, or else on the days planned from."""
    held_out = plan.metrics[f"holdout_{figure}"]
    return plan.metrics[figure] if held_out is None else held_out


def is_tested(plan: Plan) -> bool:
    """Whether the plan's main figure is from days that it never saw."""
    figure = "holdout_lost_minutes" if has_batteries(plan) else "holdout_served_share_of_all"
    return plan.metrics[figure] is not None


def summarize_plan(plan: Plan, currency: str) -> Summary:
    fleet = _by_batteries(plan) if has_batteries(plan) else _by_dwells(plan)
    return fleet._replace(tiles=[*_cost_tiles(plan, currency), *fleet.tiles])


def _by_batteries(plan: Plan) -> Summary:
    lost, floor, whole, stranded = (
        on_unseen_days(plan, figure) or 0
        for figure in ("lost_minutes", "floor_lost_minutes", "uninterrupted_share", "stranded_share")
    )
    expected, caveat = plan.metrics["expected_lost_minutes"], _untested(plan)
    outcome = (
        f"{_which_days(plan)}, the average taxi lost {minutes(lost)} of work a day to charging. "
        f"With ample chargers at every usable site, it would still have lost {minutes(floor)}."
    )
    lost_tile = Tile(f"{lost:,.1f} min", f"of work lost by a taxi in a day, {_basis(plan)}")
    if expected is not None and not is_tested(plan):
        outcome = (
            f"Over the whole fleet, expect the average taxi to lose {minutes(expected)} of work a day to charging "
            f"on unseen days. On the days planned from it lost {minutes(lost)}, and with ample chargers at every "
            f"usable site it would still have lost {minutes(floor)}."
        )
        lost_tile, caveat = Tile(f"{expected:,.1f} min", "of work lost by a taxi in a day, expected"), ""
    tiles = [lost_tile, Tile(percent(whole), "of all taxi-days lose no work at all")]
    if stranded >= 0.0005:
        tiles.append(Tile(percent(stranded), "of all taxi-days have a taxi stranded"))
    tiles.append(Tile(f"{plan.metrics['peak_kw']:,.0f} kW", "from the grid at the peak"))
    return Summary(outcome, tiles, caveat)


def _by_dwells(plan: Plan) -> Summary:
    served, missed = on_unseen_days(plan, "served_share_of_all") or 0, plan.metrics["no_candidate_share"]
    outcome = f"{_which_days(plan)}, {percent(served)} of all taxi-days got a charger during a stop."
    tiles = [Tile(percent(served), f"of all taxi-days get a charger, {_basis(plan)}")]
    if missed:
        outcome += (
            f" On {percent(missed)} of taxi-days the taxi stops at no candidate site, and needs a detour."
        )
        tiles.append(Tile(percent(missed), "of all taxi-days stop at no candidate site"))
    if installed := plan.metrics["installed_kw"]:
        tiles.append(Tile(f"{installed:,.0f} kW", "installed"))
    remedy = (
        "They need tracks: load the feed again with chargeplan run, which stores them and plans anew."
        if plan.scenario["battery_replay"]
        else "Set plan.battery_replay=true for them."
    )
    caveat = (
        "This plan has no battery figures, so it cannot tell whether a charge is enough, how much work taxis "
        f"lose, or what the grid must supply. {remedy}"
    )
    return Summary(outcome, tiles, f"{caveat} {_untested(plan)}".strip())


def _which_days(plan: Plan) -> str:
    if is_tested(plan):
        return (
            f"Over the whole fleet, on {count(plan.scenario['holdout_days'], 'day')} that the plan never saw"
        )
    return "Over the whole fleet, on the days " + (
        "observed" if _is_given(plan) else "that it was planned from"
    )


def _basis(plan: Plan) -> str:
    return "on unseen days" if is_tested(plan) else "on the days observed"


def _untested(plan: Plan) -> str:
    if is_tested(plan) or _is_given(plan):
        return ""
    return "The plan was not tested on other days, which may flatter it. Set plan.holdout_days to test it."


def _is_given(plan: Plan) -> bool:
    return plan.scenario["method"] == "evaluate"


def _cost_tiles(plan: Plan, currency: str) -> list[Tile]:
    metrics = plan.metrics
    if not is_priced(plan.scenario, currency):
        tiles = [Tile(f"{metrics['new_chargers']:,.0f}", "chargers to buy; no price was given")]
        if (bill := metrics["yearly_electricity_cost"]) is not None:
            tiles.append(Tile(short_money(bill, currency), "a year for electricity"))
        return tiles
    tiles = [Tile(short_money(metrics["cost"] or 0, currency), "to build, once")]
    if (yearly := metrics["yearly_cost"]) is not None:
        *others, last = (part for key, part in _YEARLY_PARTS.items() if metrics[key] is not None)
        parts = f"{', '.join(others)} and {last}" if others else f"{last} alone"
        tiles.append(Tile(short_money(yearly, currency), f"a year for {parts}"))
    return tiles


def short_money(amount: float, currency: str) -> str:
    """To three figures from a million up, as in $6.05M."""
    for unit, letter in ((1e9, "B"), (1e6, "M")):
        if abs(amount) >= unit * 0.9995:
            figure = f"{amount / unit:,.0f}" if abs(amount) >= 100 * unit else f"{amount / unit:.3g}"
            return f"{figure}{letter} {currency}" if len(currency) > 1 else f"{currency}{figure}{letter}"
    return money(amount, currency)
