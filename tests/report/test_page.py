"""The report in a real browser, with no network and no WebGL."""

import math
import re
from dataclasses import replace

import pytest

from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError
from chargeplan.report.page import render_report
from tests.report.browser import chromium, open_page
from tests.studies.studies import first_plan, make_study, sweep, timed_out

MARKUP = "</script><b>Depot</b> & <a href='x'>{{ 1 + 1 }}</a>"
TILE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def show(browser, tmp_path_factory):
    def open_report(study, width=1280, tiles=None):
        path = tmp_path_factory.mktemp("report") / "report.html"
        path.write_bytes(render_report(study))
        page = open_page(browser, "file:", width)
        if tiles:
            page.route(tiles, lambda route: route.fulfill(body=TILE, content_type="image/svg+xml"))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    return open_report


@pytest.fixture(scope="module")
def page(show):
    return show(sweep())


def column(page, table, heading):
    position = page.locator(f"{table} th").all_inner_texts().index(heading)
    return page.locator(f"{table} td:nth-child({position + 1})").all_inner_texts()


def markers(page):
    """The sites on the map, largest first."""
    return page.locator("#map .scatterlayer .trace").nth(-2).locator(".point")


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def choose(page, plan_id):
    page.select_option("#scenario", plan_id)
    page.wait_for_selector(f"body[data-plan='{plan_id}']")


def test_it_opens_with_the_recommended_plan_and_asks_the_network_for_tiles_only(page):
    metrics = sweep().plans[sweep().recommendation.plan_id].metrics
    assert re.match(
        rf"Build {metrics['chargers']:,.0f} chargers .* ¥{metrics['cost']:,.0f}\.$", page.inner_text("h1")
    )
    assert "Synthetic" in page.inner_text("header")
    assert page.errors == []
    assert page.refused
    assert all("/tile/" in address for address in page.refused)
    assert page.is_hidden("#credit")


def test_every_chart_is_drawn(page):
    charts = page.locator(".card .chart")
    assert charts.count() >= 16
    assert all(chart.locator(".point").count() for chart in charts.all())
    assert "75% were kept" in page.inner_text("#quality")


def test_the_switch_changes_map_table_and_warnings(page):
    plan_id, plan = next(
        (key, plan)
        for key, plan in sweep().plans.items()
        if plan.notes and plan.scenario["max_reject"] == 0.25
    )
    choose(page, plan_id)
    assert markers(page).count() == len(plan.sites)
    shown = column(page, "#site-table", "Chargers")
    assert shown == [str(chargers) for chargers in sorted(plan.sites["chargers"], reverse=True)[: len(shown)]]
    assert page.locator("#other-plan .warning").all_inner_texts() == list(plan.notes)
    assert (
        column(page, "#card-promise_and_replay", "Held-out days")[1]
        == f"{plan.metrics['holdout_served_share']:.1%}"
    )


def test_the_method_switch_redraws_the_sweep(page):
    page.select_option("#method", "paper")
    wanted = next(plan for plan in sweep().plans.values() if plan.scenario["method"] == "paper").metrics[
        "chargers"
    ]
    page.wait_for_function(
        "(y) => document.querySelector('#card-chargers .chart')?.data?.[0].y[0] === y", arg=wanted
    )
    assert page.errors == []


def test_the_site_table_sorts_by_number_and_leads_to_the_map(page):
    page.click("#site-table th:has-text('Arrivals a day') button")
    page.click("#site-table th:has-text('Arrivals a day') button")
    rates = [float(text) for text in column(page, "#site-table", "Arrivals a day")]
    assert rates == sorted(rates)
    assert rates[0] == pytest.approx(first_plan(sweep()).sites["arrivals_per_day"].min(), abs=0.01)
    name = column(page, "#site-table", "Site")[0]
    page.locator("#site-table td").first.click()
    assert page.inner_text("#site h3") == name

    # The map is now centred on that site. Pick another, and click there.
    page.locator("#site-table tbody tr").nth(1).dispatch_event("click")
    page.locator("#site-table tbody tr").nth(0).dispatch_event("click")
    page.evaluate("document.querySelector('#site h3').textContent = ''")
    page.mouse.click(*middle(page.locator("#map")), delay=100)
    page.wait_for_function("(name) => document.querySelector('#site h3').textContent === name", arg=name)


def test_names_stay_text_and_the_page_fits_a_phone(show):
    plan = first_plan(sweep())
    named = replace(plan, name=MARKUP, notes=(MARKUP,), sites=plan.sites.assign(name=MARKUP))
    study = make_study(
        [named, list(sweep().plans.values())[-1], timed_out()], {"title": MARKUP, "currency": "<b>"}
    )
    page = show(study, width=375)
    assert page.title() == page.inner_text("#site h3") == column(page, "#site-table", "Site")[0] == MARKUP
    page.locator("#map").scroll_into_view_if_needed()
    page.click("#zoom-all")
    page.mouse.move(*middle(markers(page).first), steps=3)
    assert page.text_content("#map .hovertext").startswith(MARKUP)
    assert page.locator("b:text('Depot'), a[href='x']").count() == 0
    assert "1 of 3 scenarios gave no plan" in page.inner_text("#why")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.errors == []


def test_the_base_map_lies_under_the_right_place_also_after_a_drag(show):
    plan = first_plan(sweep())
    page = show(
        make_study([plan], {"tiles": "https://tiles.invalid/{z}/{x}/{y}"}), tiles="https://tiles.invalid/**"
    )
    page.locator("#site-table td").first.click()
    x, y = middle(page.locator("#map"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 90, y - 70, steps=4)
    page.mouse.up()
    page.wait_for_selector("#credit")

    site = plan.sites.loc[plan.sites["chargers"].idxmax()]
    zoom = int(page.locator("#base-map img").first.get_attribute("src").split("/")[3])
    across = (site["lon"] + 180) / 360 * 2**zoom
    down = (1 - math.log(math.tan(math.pi / 4 + math.radians(site["lat"]) / 2)) / math.pi) / 2 * 2**zoom
    tile = page.wait_for_selector(f"#base-map img[src$='/{zoom}/{int(across)}/{int(down)}']").bounding_box()
    on_tile = tile["x"] + across % 1 * tile["width"], tile["y"] + down % 1 * tile["height"]
    assert middle(markers(page).first) == pytest.approx(on_tile, abs=1.5)
    assert on_tile == pytest.approx((x + 90, y - 70), abs=1.5)


@pytest.mark.parametrize(
    "tiles", ["https://tiles.invalid/map.png", "https://tiles.invalid/{z}/{x}/{y}?key=1"]
)
def test_a_tile_address_needs_its_three_parts_and_no_key(tiles):
    with pytest.raises(ChargeplanError, match=r"report\.tiles"):
        load_config(overrides={"report.tiles": tiles})


def test_real_sites_show_their_existing_chargers_types_and_shortfall(show, tmp_path):
    site = first_plan(sweep()).sites.nlargest(1, "arrivals_per_day").iloc[0]
    (tmp_path / "sites.csv").write_text(
        f"name,lon,lat,existing_chargers,most_chargers\nAirport,{site.lon},{site.lat},1,1\n"
    )
    types = [{"name": "AC", "kw": 26, "cost": 13_000}, {"name": "DC", "kw": 104, "cost": 120_000}]
    page = show(make_study(sites=str(tmp_path / "sites.csv"), service="battery", charger_types=types))
    assert "to the existing 1" in page.inner_text("h1")
    assert "AC charger 13,000, DC charger 120,000" in page.inner_text("#why")
    assert "AC" in column(page, "#card-charger_types", "Charger type")
    assert column(page, "#card-shortfall", "Site") == ["Airport"]
    page.fill("#site-filter", "airp")
    assert column(page, "#site-table", "Of them existing") == ["1"]
    assert page.errors == []
