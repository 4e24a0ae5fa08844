"""The report stage: a stored study as one HTML file."""

import time
from pathlib import Path
from typing import Any

from chargeplan.output_files import output_path, write_file
from chargeplan.report.page import render_report
from chargeplan.studies.storage import read_study


def write_report(warehouse: str | Path, out: str | Path, *, study: str | None = None) -> dict[str, Any]:
    """Write the report of the latest study, or of the one named, and return the stage's summary."""
    started = time.monotonic()
    path = output_path(out)
    stored = read_study(warehouse, study)
    write_file(path, render_report(stored))
    return {
        "stage": "report",
        "study_id": stored.study_id,
        "plans": len(stored.solved),
        "synthetic": stored.is_synthetic,
        "file": str(path),
        "seconds": round(time.monotonic() - started, 1),
    }
