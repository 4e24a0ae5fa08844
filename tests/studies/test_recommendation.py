import pytest

from chargeplan.studies.recommendation import recommend
from tests.studies.studies import make_study, paper_plan


def choose(*plans):
    return recommend(dict(enumerate(plans)))


def test_the_cheapest_plan_that_keeps_its_target_wins():
    chosen = choose(
        paper_plan({"cost": 120}, method="paper"),
        paper_plan({"cost": 100}),
        paper_plan({"cost": 110}, chargers_per_waiting_space=5),
    )
    assert chosen.plan_id == 1
    assert "Of the 3 plans" in chosen.reason


def test_a_cheaper_plan_on_other_terms_is_no_rival():
    others = [{"service": 48}, {"charger_cost": 0.5}, {"electric_share": 0.5}]
    assert (
        choose(paper_plan({"cost": 100}), *(paper_plan({"cost": 1}, **terms) for terms in others)).plan_id
        == 0
    )


def test_a_plan_that_breaks_its_limit_in_the_model_loses():
    breaker = paper_plan({"cost": 90, "worst_reject": 0.051}, method="paper")
    assert choose(breaker, paper_plan({"cost": 100})).plan_id == 1


def test_held_out_days_count_over_the_days_planned_from():
    overfitted = paper_plan({"cost": 50, "served_share": 0.96, "holdout_served_share": 0.94}, method="fleet")
    assert choose(overfitted, paper_plan({"cost": 100, "holdout_served_share": 0.95})).plan_id == 1


def exact(cost, limit, served):
    return paper_plan({"cost": cost, "worst_reject": limit, "served_share": served}, max_reject=limit)


def fleet(cost, share):
    figures = {"cost": cost, "worst_reject": 1, "served_share": share + 0.01}
    return paper_plan(figures, method="fleet", served_share=share)


@pytest.mark.parametrize(
    ("plans", "best", "reason"),
    [
        ([exact(200, 0.01, 0.999), fleet(50, 0.8)], 0, "risk within 1% and serves 99%"),
        ([exact(200, 0.05, 0.99), fleet(100, 0.95)], 0, "risk within 5% and serves 95%"),
        ([exact(200, 0.05, 0.99), exact(100, 0.25, 0.96)], 0, "risk within 5%"),
        ([exact(200, 0.05, 0.94), exact(300, 0.01, 0.98), fleet(50, 0.8)], 1, "risk within 5%"),
        ([fleet(100, 0.95), fleet(50, 0.8), exact(60, 0.5, 0.9)], 0, "cheapest that serves 95%"),
        ([fleet(100, 0.95), exact(200, 0.05, 0.99), exact(90, 0.35, 0.951)], 2, "cheapest that serves 95%"),
    ],
)
def test_every_plan_is_held_to_the_first_target_and_the_reason_names_it(plans, best, reason):
    chosen = choose(*plans)
    assert chosen.plan_id == best
    assert reason in chosen.reason


@pytest.mark.parametrize(("served", "best"), [(0.96, 0), (0.9, 1)])
def test_the_users_own_network_is_held_to_the_next_scenarios_target(served, best):
    own = paper_plan({"cost": 10, "served_share": served}, method="evaluate", sites="sites.csv")
    assert choose(own, paper_plan({"cost": 100}, method="fleet", sites="sites.csv")).plan_id == best


def test_a_real_study_recommends_the_plan_that_keeps_the_limit_over_a_cheap_one_that_serves_less():
    study = make_study(method=["exact", "fleet"], max_reject=0.01, served_share=0.8)
    strict, loose = study.plans.values()
    assert loose.metrics["cost"] < strict.metrics["cost"]
    assert study.plans[study.recommendation.plan_id] is strict


def test_when_none_keeps_its_target_the_best_served_wins_and_the_reason_says_so():
    chosen = choose(
        paper_plan({"cost": 1, "served_share": 0.8}),
        paper_plan({"cost": 2, "served_share": 0.9}, method="paper"),
    )
    assert chosen.plan_id == 1
    assert "None keeps every taxi-day's risk within 5%" in chosen.reason


def test_a_budget_listed_first_is_never_overspent():
    plans = [
        paper_plan({"cost": 50, "served_share": 0.8}, method="fleet", budget=50),
        paper_plan({"cost": 100}),
        paper_plan(
            {"cost": 49, "served_share": 0.85}, method="fleet", budget=50, chargers_per_waiting_space=5
        ),
    ]
    assert choose(*plans).plan_id == 2
