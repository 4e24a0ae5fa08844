"""A warehouse as format 1 wrote it: 12 synthetic taxis, two loads and two studies. Never make it again."""

import subprocess
from pathlib import Path

ROWS = {
    **{"cell_runs": 202, "vehicle_days": 36, "dwell_events": 137},
    **{"feed_quality": 16, "feed_days": 3, "rejected_rows": 30, "cell_stats": 8, "cell_hours": 66},
    **{"studies": 2, "plans": 3, "plan_sites": 18, "plan_site_hours": 32},
    **{"plan_curve": 7, "plan_build_order": 2, "plan_shortfall": 5},
}
# The first was planned before the third day was loaded.
FIRST_STUDY, SECOND_STUDY = "20261221-153825-396d", "20261221-153833-a398"


def unpack(folder, name="format_1"):
    subprocess.run(["tar", "-xf", Path(__file__).with_name(f"{name}.tar.xz"), "-C", folder], check=True)
    return folder / "warehouse"
