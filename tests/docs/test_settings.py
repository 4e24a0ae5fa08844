"""docs/settings.md against the code."""

import re
from fnmatch import fnmatch
from typing import Literal, get_args, get_origin

import pytest
import yaml

from chargeplan.config import Config
from chargeplan.config.loading import EXAMPLES
from chargeplan.config.plan import SolverSettings
from chargeplan.config.scenario import Scenario
from chargeplan.config.tariff import TariffTerms
from tests.docs.pages import PAGES, ROOT

TEXT = (ROOT / "docs" / "settings.md").read_text()
ROWS = re.findall(r"^\| `(\w+\.[\w.*]+)` \| (.*?) \| (.*) \|$", TEXT, re.MULTILINE)
DEFAULTS = Config().flat()


def row_of(key):
    rows = [row for row in ROWS if fnmatch(key, row[0])]
    assert len(rows) == 1, f"docs/settings.md needs one row for {key}"
    return rows[0]


@pytest.mark.parametrize(("key", "default"), DEFAULTS.items())
def test_a_setting_is_listed_with_its_default(key, default):
    """A default stands in backticks. Plain words say what happens while a setting is unset."""
    name, shown, meaning = row_of(key)
    assert name == key or f"`{key.rpartition('.')[2]}`" in meaning
    if not shown.startswith("`"):
        assert default is False or default in (None, [], "")
    elif isinstance(default, str):
        assert fnmatch(default, shown.strip("`").replace("…", "*"))
    else:
        assert yaml.safe_load(shown.strip("`")) == pytest.approx(default, rel=1e-3)


def choices(annotation):
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return set().union(*map(choices, get_args(annotation)))


@pytest.mark.parametrize(("section", "model"), [("plan", Scenario), ("solver", SolverSettings)])
def test_every_choice_is_named(section, model):
    for name, field in model.model_fields.items():
        row = " ".join(row_of(f"{section}.{name}"))
        assert [choice for choice in choices(field.annotation) if f"`{choice}`" not in row] == []


def test_every_shipped_example_is_listed():
    listed = TEXT.partition("## Shipped examples")[2]
    assert [path.stem for path in EXAMPLES.glob("*.yaml") if f"`{path.stem}`" not in listed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_names_a_setting_that_is_gone(page):
    sections = "|".join(Config.model_fields)
    named = re.findall(rf"(?:`|--set ['\"]?)((?:{sections})\.[a-z_.]*[a-z])[`=]", page.read_text())
    files = (".py", ".html", ".csv", ".md", ".png", ".db", ".yaml")
    known = {*DEFAULTS, *(key.rpartition(".")[0] for key in DEFAULTS), "plan.details", "plan.metrics"}
    known |= {f"plan.tariff.{term}" for term in TariffTerms.model_fields}
    assert [key for key in named if key not in known and not key.endswith(files)] == []
