"""The symptoms that a load's counts show."""

from chargeplan.config import Config
from chargeplan.dwells.local_days import to_date
from chargeplan.dwells.tally import Count, Reason, Tally
from chargeplan.feed.checks.files import file_symptoms, fleet_middle
from chargeplan.feed.checks.fleet import Motion, fleet_symptoms
from chargeplan.feed.checks.symptoms import Symptom
from chargeplan.window import Window

_PLACED = (Reason.KEPT, Reason.DUPLICATE, Reason.SPIKE, Reason.SHARED_ID, Reason.STATIONARY_DAY)


def load_symptoms(tally: Tally, config: Config, window: Window) -> list[Symptom]:
    days = {to_date(day): _motion(tally, day) for day in tally.days(Count.ROWS)}
    return [*file_symptoms(tally.files, window), *fleet_symptoms(days, fleet_middle(tally.files), config)]


def _motion(tally: Tally, day: int) -> Motion:
    return Motion(
        rows=sum(tally.get(Count.ROWS, day, reason) for reason in _PLACED),
        repeats=tally.get(Count.ROWS, day, Reason.DUPLICATE),
        future_rows=tally.get(Count.FUTURE_ROWS, day),
        steps=tally.get(Count.STEPS, day),
        jumps=tally.get(Count.JUMPS, day),
        silences=tally.get(Count.SILENCES, day),
    )
