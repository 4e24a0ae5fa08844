"""λ and the mean dwell of each cell: stored by the cells stage, or derived here for other days.

λ is the dwells that start on complete days, over `observed_days`; with no complete day every dwell counts.
The mean dwell takes in all days. `demand.cells` says the same in Spark, and a test holds the two equal.
"""

import pandas as pd

from chargeplan.demand.observations import Observations, Rates
from chargeplan.grid import CELL


def cell_rates(observations: Observations) -> Rates:
    if observations.stored_rates is not None:
        return observations.stored_rates
    dwells = observations.dwells
    started, ended = (
        pd.to_datetime(dwells[name], utc=True, cache=False).dt.floor("s")
        for name in ("started_at", "ended_at")
    )
    table = dwells[CELL].assign(
        hour=started.dt.tz_convert(observations.timezone).dt.hour,
        arrivals_per_day=observations.counts(dwells["day"]),
        mean_dwell_minutes=(ended - started).dt.total_seconds(),
    )
    cells = table.groupby(CELL, as_index=False).agg({"arrivals_per_day": "sum", "mean_dwell_minutes": "mean"})
    hours = table.groupby([*CELL, "hour"], as_index=False).agg({"arrivals_per_day": "sum"})
    for rates in (cells, hours):
        rates["arrivals_per_day"] /= observations.observed_days
    cells["mean_dwell_minutes"] /= 60
    return Rates(cells, hours)
