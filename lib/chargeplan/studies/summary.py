"""A study in a few lines, for the terminal."""

from chargeplan.planning.results import Plan
from chargeplan.studies import wording
from chargeplan.studies.study import Study
from chargeplan.studies.targets import lost_minutes, replayed_share

_MOST_LISTED = 12


def summarize_study(study: Study) -> list[str]:
    recommendation = study.recommendation
    plan = study.plans[recommendation.plan_id]
    lines = [wording.SYNTHETIC] if study.is_synthetic else []
    if len(study.plans) > 1:
        lines += [
            *_list_plans(list(study.plans.values())),
            "",
            f"Recommended: {plan.name}. {recommendation.reason}",
        ]
    lines += [
        wording.headline(plan, study.recipe.settings["report.currency"]),
        *wording.outcome(plan),
        _check(plan),
    ]
    if study.changes:
        lines += study.changes.sentences()
    return lines + [f"Warning: {note}" for note in plan.notes]


def _list_plans(plans: list[Plan]) -> list[str]:
    heading = f"{'stations':>8} {'chargers':>9} {'cost':>13} {'served':>10}"
    if any(lost_minutes(plan) is not None for plan in plans):
        heading += f" {'lost minutes':>13}"
    lines = [f"{heading}  scenario"]
    lines += [f"{_figures(plan):>{len(heading)}}  {plan.name}" for plan in plans[:_MOST_LISTED]]
    if rest := plans[_MOST_LISTED:]:
        unsolved = sum(not plan.is_solved for plan in rest)
        lines.append(f"and {len(rest)} more" + (f", {unsolved} of them with no plan" if unsolved else ""))
    return lines


def _figures(plan: Plan) -> str:
    if not plan.is_solved:
        return f"no plan: {plan.status.replace('_', ' ')}"
    metrics, served = plan.metrics, replayed_share(plan)
    cost, share = wording.money(metrics["cost"] or 0, ""), "" if served is None else wording.percent(served)
    figures = f"{metrics['stations']:8,.0f} {metrics['chargers']:9,.0f} {cost:>13} {share:>10}"
    lost = lost_minutes(plan)
    return figures if lost is None else f"{figures} {lost:13,.1f}"


def _check(plan: Plan) -> str:
    metrics = plan.metrics
    risk = f"Worst taxi-day's reject rate: {wording.percent(metrics['worst_reject'] or 0)}"
    if plan.scenario["method"] not in ("fleet", "energy"):
        limit, over = (
            wording.percent(share or 0)
            for share in (plan.scenario["max_reject"], metrics["over_limit_share"])
        )
        risk += f"; over the {limit} limit: {over} of taxi-days"
    gap = "" if metrics["gap"] is None else f", gap {wording.percent(metrics['gap'])}"
    return f"{risk}. Solver: {plan.solver}, {plan.status}{gap}."
