"""The forms of `plan.tariff`: a price, prices by hour with monthly charges, or a URDB file."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from chargeplan.config.section import FilePath, Section

HIGHEST_PRICE = 1e12
_RANGE = re.compile(r"(\d{1,2})(?::00)? *[-–~] *(\d{1,2})(?::00)?")


def _price(value: Any) -> float:
    try:
        if not isinstance(value, bool) and 0 <= float(value) <= HIGHEST_PRICE:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{value!r} is no price. Give a number of 0 or more, such as 0.18")


def _hours_of(span: str) -> list[int]:
    """16-21 is the five hours from 16:00 to 21:00, and 23-7 passes midnight."""
    found = _RANGE.fullmatch(span.strip())
    if not found:
        raise ValueError(
            f"{span} is not known here. Prices by hour take whole hours such as 16-21, and other. "
            f"A tariff takes {', '.join(TariffTerms.model_fields)}"
        )
    start, end = int(found[1]), int(found[2])
    hours = range(start, end if start <= end else end + 24)
    if not hours or max(start, end) > 24:
        raise ValueError(f"{span} is no range of hours. Give two different hours from 0 to 24, such as 16-21")
    return [hour % 24 for hour in hours]


def _prices_of_ranges(ranges: Mapping[Any, Any]) -> tuple[float, ...]:
    spans: dict[int, Any] = {}
    for span in [span for span in ranges if span != "other"]:
        for hour in _hours_of(str(span)):
            if hour in spans:
                raise ValueError(f"{spans[hour]} and {span} overlap at {hour}:00. Give each hour one price")
            spans[hour] = span
    if len(spans) < 24 and "other" not in ranges:
        gap = min(set(range(24)) - set(spans))
        raise ValueError(f"the hour {gap}-{gap + 1} has no price. Add a range for it, or a price under other")
    return tuple(_price(ranges[spans.get(hour, "other")]) for hour in range(24))


def _energy_prices(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, Mapping):
        return _prices_of_ranges(value)
    if not isinstance(value, list | tuple):
        return _price(value)
    if len(value) != 24:
        raise ValueError(f"per_kwh lists {len(value)} prices. Give 24, from midnight on, or ranges of hours")
    return tuple(map(_price, value))


_Price = Annotated[float, BeforeValidator(_price)]


class TariffTerms(Section):
    """A tariff that is written out in the config. Ranges of hours are kept as 24 prices."""

    per_kwh: Annotated[float | tuple[float, ...], BeforeValidator(_energy_prices)]
    demand_per_kw_month: _Price = 0
    fixed_per_month: _Price = 0

    @model_validator(mode="before")
    @classmethod
    def _bare_ranges_are_per_kwh(cls, given: Mapping[Any, Any]) -> dict[str, Any]:
        terms = {key: value for key, value in given.items() if key in cls.model_fields}
        ranges = {key: value for key, value in given.items() if key not in terms}
        if ranges and "per_kwh" in terms:
            raise ValueError(
                f"{next(iter(ranges))} cannot stand beside per_kwh. Put ranges of hours under per_kwh; "
                "beside it go only demand_per_kw_month and fixed_per_month"
            )
        if not ranges and "per_kwh" not in terms:
            raise ValueError("it has no price of energy. Add per_kwh")
        return {"per_kwh": ranges} | terms


def _form(value: Any) -> str:
    if isinstance(value, Mapping | TariffTerms):
        return "terms"
    # Text with no letter, such as 0,18 or $0.18, was meant as a price.
    return "file" if isinstance(value, str) and any(map(str.isalpha, value)) else "price"


TariffSetting = Annotated[
    Annotated[_Price, Tag("price")] | Annotated[TariffTerms, Tag("terms")] | Annotated[FilePath, Tag("file")],
    Discriminator(_form),
]
