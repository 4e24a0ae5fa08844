"""The business case: whether it pays, with which car, for which taxis, and in what years."""

import pandas as pd

from chargeplan.config.cars import CAR_SETTINGS
from chargeplan.phrases import count, percent, short_money
from chargeplan.planning.assessment.vehicles import FEWEST_SHOWN_TAXIS
from chargeplan.planning.results import Plan, method_of
from chargeplan.report.decision.verdict import is_tested, main_quote, which_days
from chargeplan.report.exhibit import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    Exhibit,
    axis,
    bars,
    chart,
    dots,
    line,
    money_axis,
    share_axis,
)
from chargeplan.report.places import ShownSites
from chargeplan.studies import savings
from chargeplan.studies.study import Study
from chargeplan.studies.wording import own_charger_count

# Each part of the yearly cost: its figure with fuel cars, and with electric ones.
_ACCOUNT = {
    "Fuel or electricity": ("yearly_fuel_cost", "yearly_electricity_cost"),
    "Cars": ("yearly_fuel_car_cost", "yearly_car_cost"),
    "The network": ("", "yearly_network_cost"),
    "Drivers' lost time": ("", "yearly_lost_time_cost"),
}
_CAR_FIGURES = ("yearly_saving", "lost_minutes", "payback_years", "yearly_cost", "cost")


def describe_case(plan: Plan, currency: str) -> dict[str, Exhibit]:
    if not savings.has_business_case(plan):
        return {}
    flow = {"cash_flow": _cash_flow(plan, currency)} if "cash_flow" in plan.details else {}
    return {"against_fuel": _against_fuel(plan, currency)} | flow


def _as_quoted(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The table with any held-out figures in the place of their twins, and which days those are."""
    twins = [name for name in table if name.startswith("holdout_")]
    held_out = {name.removeprefix("holdout_"): table[name] for name in twins if table[name].notna().any()}
    return table.drop(columns=twins).assign(**held_out), which_days(bool(held_out))


def _against_fuel(plan: Plan, currency: str) -> Exhibit:
    quoted = savings.quote_saving(plan)
    rows = {item: [quoted.figures.get(key) for key in keys] for item, keys in _ACCOUNT.items()}
    table = pd.DataFrame.from_dict(rows, "index", float, ["with_fuel", "electric"]).dropna(how="all")
    table.loc["In all"] = table.sum()
    sentences = [
        f"Both fleets drive the same km, those of {which_days(quoted.is_held_out)}.",
        savings.over_building_nothing(plan, currency),
    ]
    caption = " ".join(filter(None, sentences))
    return Exhibit("A year on fuel, and a year electric", caption, table.round().reset_index(names="item"))


def _cash_flow(plan: Plan, currency: str) -> Exhibit:
    table, days = _as_quoted(plan.details["cash_flow"])
    years = table["year"].astype(str)
    running = ("saved in running", GREEN) if table["saved"].sum() >= 0 else ("lost in running", GREY)
    traces = [
        bars(years, table["saved"].round(), *running),
        bars(years, -table["spent"].round(), "spent", ORANGE),
        line(years, table["cumulative"].round(), "in all, by the year's end", INK),
    ]
    caption = (
        "Spent: the network, and what the cars cost over fuel ones. Cars are replaced every "
        f"{plan.scenario['car_years']:g} years, and chargers every {plan.scenario['years']:g}. Running: fuel saved, "
        f"less electricity, lost time and upkeep, going by {days}. Nothing is discounted."
    )
    figure = chart(traces, axis("Year", type="category"), money_axis("Against running on fuel", currency))
    return Exhibit("Cash flow", caption, table, figure)


def compare_cars(study: Study, plan: Plan) -> dict[str, Exhibit]:
    """The plans that differ from this one in nothing but the car."""
    terms = {key: value for key, value in plan.scenario.items() if key not in CAR_SETTINGS}
    rows = [
        {"plan_id": plan_id, "car": other.scenario["car_name"]}
        | {key: main_quote(other).figures[key] for key in _CAR_FIGURES}
        | {"own_chargers": own_charger_count(other)}
        | {key: other.scenario[key] for key in ("battery_kwh", "car_price")}
        for plan_id, other in study.solved.items()
        if other.scenario["car_name"] and terms.items() <= other.scenario.items()
    ]
    if len(rows) < 2:
        return {}
    table = pd.DataFrame(rows).rename(columns={"cost": "network_cost"})
    table = table.sort_values(["yearly_saving", "yearly_cost"], ascending=[False, True], ignore_index=True)
    caption = f"Each car has a plan of its own. The figures are of {which_days(is_tested(plan))}."
    if plan.scenario["car_price"] is None:
        caption += " The cars have no price, so the costs leave them out."
    return {"cars": Exhibit("The cars compared", caption, table)}


def describe_taxis(plan: Plan, currency: str) -> dict[str, Exhibit]:
    """`details["vehicles"]` is personal data, and is never read."""
    exhibits = {}
    if "conversion_curve" in plan.details:
        exhibits["conversion_curve"] = _conversion_curve(plan, currency)
    if len(plan.details.get("vehicle_spread", ())):
        exhibits["vehicle_spread"] = _vehicle_spread(plan, currency)
    return exhibits


def _conversion_curve(plan: Plan, currency: str) -> Exhibit:
    table, days = _as_quoted(plan.details["conversion_curve"])
    best = table.loc[table["yearly_saving"].idxmax()]
    own = table[table["electric_cars"] == plan.metrics["electric_cars"]]
    star = {"symbol": "star", "size": 18, "color": INK}
    traces = [
        line(table["electric_share"].round(3), table["yearly_saving"].round(), "the best taxis first"),
        dots(own["electric_share"].round(3), own["yearly_saving"].round(), "this plan", marker=star),
    ]
    network = "a network of its own" if method_of(plan).follows_batteries else "this plan's network"
    outcome = (
        f"The saving is highest with {count(best['electric_cars'], 'taxi')}, {percent(best['electric_share'])} of "
        f"the fleet: {short_money(best['yearly_saving'], currency)} a year."
        if best["yearly_saving"] > 0
        else "None of these shares pays."
    )
    return Exhibit(
        "Where to stop",
        f"Each share has {network}, and the figures are of {days}. {outcome}",
        table,
        chart(
            traces,
            share_axis("Share of the fleet that is electric", rangemode="tozero"),
            money_axis("Saved a year", currency),
        ),
    )


def _vehicle_spread(plan: Plan, currency: str) -> Exhibit:
    table = plan.details["vehicle_spread"].astype({"is_electric": bool})
    table = table.sort_values("yearly_saving", ascending=False, ignore_index=True).drop(columns="step")
    middles, is_electric = table["taxis"].cumsum() - table["taxis"] / 2, table["is_electric"]
    kinds = (
        ("go electric", is_electric, BLUE),
        ("stay on fuel: as one more electric taxi", ~is_electric, GREY),
    )
    traces = [
        bars(
            middles[own],
            table["yearly_saving"][own].round(),
            name,
            color,
            width=(0.92 * table["taxis"][own]).tolist(),
        )
        for name, own, color in kinds
        if own.any()
    ]
    high, low = (short_money(round(table["yearly_saving"].iloc[end]), currency) for end in (0, -1))
    caption = (
        f"A taxi's saving, on the days planned from, runs from {high} a year in the best group to {low} in the "
        f"worst. Each bar is the mean of {FEWEST_SHOWN_TAXIS} or more taxis, so that no driver can be told apart."
    )
    x = axis("Taxis, from the one that saves most", range=[0, int(table["taxis"].sum())])
    return Exhibit(
        "What each taxi saves", caption, table, chart(traces, x, money_axis("Saved a year", currency))
    )


def describe_years(plan: Plan, places: ShownSites) -> dict[str, Exhibit]:
    if "years" not in plan.details:
        return {}
    table, days = _as_quoted(plan.details["years"])
    shown = [
        "year",
        "spent",
        "lost_minutes",
        "yearly_saving",
        "added_cars",
        "added_chargers",
        "electric_share",
    ]
    caption = (
        "Nothing that is built is later removed. Each year is replayed with its own electric taxis and chargers, "
        f"on {days}. The money spent is for the network, and what the cars cost over fuel ones."
    )
    exhibits = {"years": Exhibit("The roll-out", caption, table[shown])}
    if (growth := plan.details.get("site_years")) is not None and len(growth):
        steps = places.named(growth).sort_values(["year", "added_chargers"], ascending=[True, False])
        exhibits["site_years"] = Exhibit(
            "What to build each year",
            "A station is listed in each year in which it grows.",
            steps[["name", "year", "added_chargers", "site"]],
        )
    return exhibits
