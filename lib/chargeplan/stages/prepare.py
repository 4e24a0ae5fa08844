"""Do once the work that would slow every local run, or the first."""

import logging
import tempfile
from pathlib import Path

from chargeplan.config import load_config
from chargeplan.errors import ChargeplanError
from chargeplan.spark.local import class_archive, start_local, stop_local
from chargeplan.stages.cells import summarize_cells
from chargeplan.stages.dwells import load_dwells
from chargeplan.stages.plan import make_plans
from chargeplan.synth.writing import write_feed

log = logging.getLogger(__name__)


def prepare_machine() -> None:
    """Fetch the jars, and rehearse a run: Python and Numba keep what they compile, and Java the classes it loads."""
    archive = class_archive()
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(dir=archive.parent)
    except OSError as error:
        raise ChargeplanError(
            f"Cannot write to {archive.parent}: {error.strerror}. Point XDG_CACHE_HOME at another folder."
        ) from None
    with scratch as folder:
        saved = Path(folder, archive.name)
        spark = start_local(save_classes=saved)
        log.info("Compiling the kernels and saving Spark's classes, which takes a minute or two")
        _rehearse()
        stop_local(spark)
        if saved.exists():
            saved.replace(archive)
        else:
            log.warning("This Java did not save its classes, so Spark will start no sooner.")


def _rehearse() -> None:
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory(prefix="chargeplan-") as folder:
            warehouse = Path(folder, "warehouse")
            settings = {
                "plan.method": ["exact", "fleet", "energy"],
                "mlflow.tracking_uri": f"sqlite:///{folder}/mlflow.db",
            }
            for format in ("csv", "parquet"):
                city = write_feed(Path(folder, format), 40, 2, format).folder
                config = load_config(city.config, settings)
                load_dwells(config, city.feed, warehouse)
            summarize_cells(config, warehouse)
            make_plans(config, warehouse)
    finally:
        logging.disable(logging.NOTSET)
