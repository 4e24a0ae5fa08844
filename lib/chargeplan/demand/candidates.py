"""From observed dwells to candidates, their rates and the incidence matrix (section 3)."""

from collections import defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from chargeplan.arrays import Flags, Floats, offsets_of
from chargeplan.demand.observations import Observations
from chargeplan.demand.rates import cell_rates
from chargeplan.demand.resampling import scale_fleet
from chargeplan.demand.spots import parking_spots
from chargeplan.demand.timeline import Timeline, day_numbers, read_dwells
from chargeplan.errors import ChargeplanError
from chargeplan.grid import CELL, Cell, cells_of, is_in_cells


@dataclass(frozen=True)
class Demand:
    """All that shapes a plan, and apart from it the held-out days."""

    cells: pd.DataFrame
    """Per candidate: cell_x, cell_y, arrivals_per_day (λ), mean_dwell_minutes (1/μ₀), its spot's lon and lat."""
    hourly_arrivals: Floats
    """Candidate × local hour: dwells that start in that hour on an average day."""
    incidence: csr_array
    """The paper's H: one row per valid taxi-day with a dwell at a candidate."""
    is_whole_row: Flags
    """Rows of partial days are held to the limit like any other, but count in no share."""
    timeline: Timeline
    holdout: Timeline | None = None
    _scaled: dict[float, tuple[Timeline, Timeline | None]] = field(default_factory=dict, repr=False)

    @property
    def no_candidate_share(self) -> float:
        return 1 - self.timeline.touches_site.sum() / max(self.timeline.is_counted.sum(), 1)

    @cached_property
    def binding_rows(self) -> csr_array:
        """The rows that imply all the others, whatever the scenario."""
        return minimal_rows(self.incidence)

    def scaled(self, factor: float) -> tuple[Timeline, Timeline | None]:
        """The known and the held-out days of a fleet `factor` times the size."""
        if factor not in self._scaled:
            self._scaled[factor] = (
                scale_fleet(self.timeline, factor),
                self.holdout and scale_fleet(self.holdout, factor),
            )
        return self._scaled[factor]

    def peak_arrivals(self, hours: int) -> Floats:
        """Each candidate's rate a day during its own busiest stretch of this many hours."""
        stretches = sum(np.roll(self.hourly_arrivals, -shift, axis=1) for shift in range(hours))
        return np.max(stretches, axis=1) * 24 / hours


def derive_demand(
    known: Observations, listed: Set[Cell] = frozenset(), only_listed: bool = False, needs_dwells: bool = True
) -> Demand:
    """Candidates are the `listed` cells and, unless `only_listed`, the busy ones that are not barred.

    The battery replay `needs_dwells` at none of them: its taxis also come from nearby, and when they run low.
    """
    rates = cell_rates(known)
    cells = rates.cells.merge(parking_spots(known.dwells, known.cell_degrees, known.zones), on=CELL)
    is_open = cells.pop("in_area").to_numpy() & ~is_in_cells(cells, known.barred_cells)
    arrivals = cells["arrivals_per_day"].to_numpy()
    is_busy = (arrivals > 0) & (arrivals >= known.min_dwells_per_day)
    busy = set() if only_listed else cells_of(cells[is_open & is_busy])
    if not (busy or listed or only_listed):
        raise ChargeplanError(_explain_no_candidate(arrivals[is_open], known.min_dwells_per_day))
    candidates = pd.DataFrame(sorted(busy | set(listed)), columns=CELL, dtype=np.int64)

    hourly = np.zeros((len(candidates), 24))
    hours = candidates.reset_index(names="site").merge(rates.hours, on=CELL)
    hourly[hours["site"], hours["hour"]] = hours["arrivals_per_day"]
    valid = read_dwells(known, candidates)
    timeline = valid.counting(valid.is_complete)
    if needs_dwells and not timeline.touches_site.any():
        raise ChargeplanError(
            "No valid taxi-day has a dwell at a candidate, so there is nobody to plan for. Lower "
            "cleaning.min_day_coverage or candidates.min_dwells_per_day, or check the places in plan.sites."
        )
    return Demand(
        cells=candidates.merge(cells, how="left", on=CELL).fillna({"arrivals_per_day": 0}),
        hourly_arrivals=hourly,
        incidence=_incidence(valid, len(candidates)),
        is_whole_row=valid.is_complete[valid.touches_site],
        timeline=timeline,
    )


def with_held_out_days(demand: Demand, observations: Observations, days: Sequence[date]) -> Demand:
    """The same demand, to be replayed on these days as well."""
    if not days:
        return demand
    every_day = read_dwells(replace(observations, complete_days=tuple(days)), demand.cells)
    first, last = day_numbers(pd.Series([days[0], days[-1]]))
    # The evening before is played too, so that the first morning does not find every charger free.
    played = every_day.on_days((every_day.day >= first - 1) & (every_day.day <= last), len(days))
    return replace(demand, holdout=played.counting(played.is_complete), _scaled={})


def _incidence(timeline: Timeline, sites: int) -> csr_array:
    counted = timeline.is_counted[timeline.taxi_day]
    rows = (np.cumsum(timeline.touches_site) - 1)[timeline.taxi_day[counted]]
    shape = (np.count_nonzero(timeline.touches_site), sites)
    matrix = csr_array((np.ones(len(rows)), (rows, timeline.site[counted])), shape=shape)
    matrix.data[:] = 1
    return matrix


def minimal_rows(rows: csr_array) -> csr_array:
    """Drop each row that holds all the sites of another: with equal needs, it is met when that one is."""
    is_alone = np.zeros(rows.shape[1])
    is_alone[rows.indices[rows.indptr[:-1][np.diff(rows.indptr) == 1]]] = 1
    rest = rows[rows @ is_alone == 0]
    sites, bounds = rest.indices.tolist(), rest.indptr.tolist()
    distinct = {tuple(sorted(sites[bounds[row] : bounds[row + 1]])) for row in range(rest.shape[0])}

    kept = [(site,) for site in np.flatnonzero(is_alone).tolist()]
    starting_at: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for row in sorted(distinct, key=lambda row: (len(row), row)):
        holds = frozenset(row).issuperset
        if not any(any(map(holds, starting_at[site])) for site in row):
            starting_at[row[0]].append(row)
            kept.append(row)
    indices = np.array([site for row in kept for site in row], np.int64)
    indptr = offsets_of(np.array([len(row) for row in kept], np.int64))
    return csr_array((np.ones(len(indices)), indices, indptr), shape=(len(kept), rows.shape[1]))


def _explain_no_candidate(rates: Floats, threshold: float) -> str:
    if not rates.any():
        return (
            "There is no candidate: no dwell lies where a station may be built. "
            "Check the days chosen, area.polygon, area.exclusions and dwell.min_minutes."
        )
    return (
        f"There is no candidate: the busiest cell has {rates.max():.3g} dwells a day and a candidate needs "
        f"{threshold:g}. Lower candidates.min_dwells_per_day."
    )
