"""The files that `plan.` settings name. A study knows them by content, since paths differ from run to run."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from chargeplan.config import Config
from chargeplan.config.scenario import Scenario
from chargeplan.config.section import takes_file
from chargeplan.errors import ChargeplanError
from chargeplan.input_files import read_input
from chargeplan.redaction import redact

# Any text under one of these keys is a path.
FILE_SETTINGS = tuple(
    f"plan.{name}" for name, field in Scenario.model_fields.items() if takes_file(field.rebuild_annotation())
)


def read_setting_files(config: Config) -> dict[str, bytes]:
    """What each file holds now, by its path as a recipe has it."""
    contents = {}
    settings = config.flat()
    for key in FILE_SETTINGS:
        for path in paths_in(settings.get(key)):
            # Planning is about to read it too, and says what is wrong with it.
            with suppress(ChargeplanError):
                contents[redact(path)] = read_input(path, "a file")
    return contents


def digest_files(contents: Mapping[str, bytes]) -> dict[str, str]:
    return {path: hashlib.sha256(content).hexdigest() for path, content in contents.items()}


def replace_files(settings: Mapping[str, Any], stand_in: Callable[[str], Any]) -> dict[str, Any]:
    """The settings with something else in the place of each path."""
    return {
        key: replace_paths(value, stand_in) if key in FILE_SETTINGS else value
        for key, value in settings.items()
    }


def paths_in(value: Any) -> list[str]:
    """Those in a file setting's value, which may be a sweep."""
    return [each for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]


def replace_paths(value: Any, stand_in: Callable[[str], Any]) -> Any:
    if isinstance(value, list):
        return [replace_paths(each, stand_in) for each in value]
    return stand_in(value) if isinstance(value, str) else value
