"""Local Spark's parent of Python workers: the usual one, less two costs that it has in every task.

Nothing of Spark's is patched. A Spark that does not start this module is only slower.
"""

import gc
import runpy
import sys
from importlib import machinery


def _import_from_the_install() -> None:
    """Spark puts pyspark.zip and a jar first on the path. A zip holds no byte code, and each task lists it."""
    archives = [entry for entry in sys.path if entry.endswith((".jar", "pyspark.zip", "-src.zip"))]
    rest = [entry for entry in sys.path if entry not in archives]
    if all(machinery.PathFinder.find_spec(name, rest) for name in ("pyspark", "py4j")):
        sys.path[:] = rest
        for archive in archives:
            sys.path_importer_cache.pop(archive, None)


def _freeze_survivors(phase: str, collection: dict[str, int]) -> None:
    """Spark collects all garbage after each task, which would walk Numba's objects every time."""
    if phase == "stop" and collection["generation"] == 2:
        gc.freeze()


if __name__ == "__main__":
    # No full collection comes unasked, so what a task still uses is never frozen.
    gc.set_threshold(50_000, 10, 2**30)
    gc.callbacks.append(_freeze_survivors)
    _import_from_the_install()
    runpy.run_module("pyspark.daemon", run_name="__main__")
