"""Which of a listed station's ports count as chargers, and an account of that for the planner."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from chargeplan.sites.station_lists import Listing, Ports


class Chargers(NamedTuple):
    """What counts at one station."""

    counted: list[Ports]
    plugs: set[str]
    slow_ports: int
    is_guess: bool
    """The list gives no count at all."""

    @property
    def number(self) -> int:
        return sum(ports.number or 0 for ports in self.counted)

    @property
    def mean_kw(self) -> float | None:
        """Over those whose power is known. The mean keeps the station's installed power."""
        known = [(ports.number, kw) for ports in self.counted if ports.number and (kw := ports.likely_kw)]
        return (
            sum(number * kw for number, kw in known) / sum(number for number, _ in known) if known else None
        )


def count_chargers(listing: Listing, min_kw: float) -> Chargers:
    """One charger for each car that can charge at once at `min_kw` or more, the fastest ports first."""
    kinds = _numbered(listing)
    fast = [ports for ports in kinds if (ports.likely_kw or min_kw) >= min_kw]
    per_plug = Counter[tuple[str, ...]]()
    for ports in fast:
        per_plug[ports.plugs] += ports.number or 0
    # A charger often has two cables with different plugs, and serves one car at a time.
    free = listing.capacity or max(per_plug.values(), default=0)
    counted = []
    for ports in sorted(fast, key=lambda ports: -(ports.likely_kw or 0)):
        if number := min(ports.number or 0, free):
            counted.append(ports._replace(number=number))
            free -= number
    return Chargers(
        counted,
        {plug for ports in fast for plug in ports.plugs},
        sum(ports.number or 0 for ports in kinds) - per_plug.total(),
        is_guess=listing.capacity is None and all(ports.number is None for ports in listing.ports),
    )


def _numbered(listing: Listing) -> list[Ports]:
    """Kinds of port that have no number share what is left of the capacity, and have at least one each."""
    left = (listing.capacity or 0) - sum(ports.number or 0 for ports in listing.ports)
    sharing = sum(ports.number is None for ports in listing.ports)
    return [
        ports._replace(number=ports.number or max(1, left // sharing))
        for ports in listing.ports
        if ports.number != 0
    ]


def describe_chargers(stations: Sequence[Chargers], min_kw: float, with_power: bool) -> list[str]:
    counted = [ports for station in stations for ports in station.counted]
    plugs = Counter(plug for station in stations for plug in sorted(station.plugs))
    sentences = [f"Power: {_describe_power(counted)}."] if counted and with_power else []
    if plugs:
        offered = ", ".join(f"{plug} at {number:,}" for plug, number in plugs.most_common())
        sentences.append(f"Ports count whatever their plug. Stations by plug: {offered}.")
    if slow := sum(station.slow_ports for station in stations):
        sentences.append(f"Their ports under {min_kw:g} kW (site_table.min_kw) were not counted: {slow:,}.")
    if guessed := sum(station.is_guess for station in stations):
        sentences.append(f"Stations that give no count, taken to have one charger: {guessed:,}.")
    return sentences


def _describe_power(counted: list[Ports]) -> str:
    stated = sorted({ports.kw for ports in counted if ports.kw})
    span = " to ".join(f"{kw:g}" for kw in dict.fromkeys(stated[:1] + stated[-1:]))
    numbers = Counter[str]()
    for ports in counted:
        if ports.kw:
            basis = f"at {span} kW as listed"
        elif ports.likely_kw:
            basis = f"{'DC' if ports.is_dc else 'AC'} at an assumed {ports.likely_kw:g} kW"
        else:
            basis = "not stated, so taken as the plan's own"
        numbers[basis] += ports.number or 0
    return "; ".join(f"{number:,} {basis}" for basis, number in numbers.most_common())
