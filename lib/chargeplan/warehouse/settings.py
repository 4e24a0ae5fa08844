"""Which settings shape which tables, so that data made under different ones is never mixed."""

import hashlib
import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from chargeplan.config import Config, load_config
from chargeplan.errors import ChargeplanError
from chargeplan.input_files import read_input

log = logging.getLogger(__name__)

# How files are laid out is not among them: the same pings give the same tables.
DWELL_KEYS = (
    *("feed.timezone", "feed.clock_timezone", "feed.crs", "feed.occupied_values", "feed.max_dwell_speed"),
    *("area.bbox", "grid.", "dwell.", "cleaning."),
)
# A file's path differs from run to run on YARN, so a digest of its content is stored beside it.
FILE_KEYS = ("area.polygon", "area.exclusions")
_DIGEST = ".sha256"
CELL_KEYS = (*FILE_KEYS, "candidates.")

REBUILD = "Use the stored settings or another warehouse, or load the whole feed again with --rebuild."


def settings_of(config: Config, keys: tuple[str, ...]) -> dict[str, Any]:
    settings = {key: value for key, value in config.flat().items() if key.startswith(keys)}
    return settings | {key + _DIGEST: _digest(settings[key]) for key in FILE_KEYS if settings.get(key)}


def area_digests(config: Config, stored: dict[str, Any]) -> dict[str, str]:
    """What the area's files held when the cells were summarized, by the config's paths."""
    paths = config.flat()
    return {paths[key]: stored[key + _DIGEST] for key in FILE_KEYS if stored.get(key + _DIGEST)}


def check_same(settings: dict[str, Any], stored: dict[str, Any], remedy: str) -> None:
    """A key that is not stored is newer than the tables, which were then made as with its default."""
    stored = Config().flat() | stored
    differences = []
    for key, value in settings.items():
        if key in FILE_KEYS and value and stored[key]:
            if not _is_same_file(key, value, stored):
                differences.append(f"{key}={stored[key]}, whose content then was not that of {value} now")
        elif value != stored[key]:
            differences.append(f"{key}={_show(stored[key])}, not {_show(value)}")
    if differences:
        raise ChargeplanError(f"The stored tables were made with {'; '.join(differences)}. {remedy}")


def inherit(config: Config, stored: dict[str, Any], remedy: str) -> Config:
    """The config with the stored settings filled in. Any that it gives itself must agree."""
    given = config.flat(given_only=True)
    shared = {key: given[key] for key in given.keys() & stored.keys() if given[key] is not None}
    check_same(shared, stored, remedy)
    inherited = {key: value for key, value in stored.items() if not key.endswith(_DIGEST)}
    return load_config(overrides=given | inherited | {key: shared[key] for key in FILE_KEYS if key in shared})


def _is_same_file(key: str, path: str, stored: dict[str, Any]) -> bool:
    """Tables made before digests were stored have the path alone, where the file may still be."""
    then, now = stored.get(key + _DIGEST) or _digest(stored[key]), _digest(path)
    if then and now:
        return then == now
    if Path(path).name != Path(stored[key]).name:
        if not now:
            raise ChargeplanError(f"{key}: cannot read {path}. Check the path, or leave the setting out.")
        return False
    unread = stored[key] if now else path
    log.warning("%s: cannot read %s, so the file is taken to be unchanged, going by its name.", key, unread)
    return True


def _digest(path: str) -> str | None:
    """None if the file cannot be read. The spacing and line ends of JSON do not count."""
    try:
        content = read_input(path, "a file of boundaries")
    except ChargeplanError:
        return None
    with suppress(ValueError, RecursionError):
        content = json.dumps(json.loads(content), sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()


def _show(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
