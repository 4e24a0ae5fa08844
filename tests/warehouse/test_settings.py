import json
import shutil

import pytest
import shapely

from chargeplan.config import Config, load_config
from chargeplan.errors import ChargeplanError
from chargeplan.warehouse.settings import CELL_KEYS, inherit, settings_of


def container(folder, east=114, name="zone.json", indent=None):
    """A config and its GeoJSON, in a folder of their own as on YARN."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(json.dumps(shapely.box(112, 28, east, 29).__geo_interface__, indent=indent))
    (folder / "fleet.yaml").write_text(f"area: {{polygon: {name}, exclusions: {name}}}")
    return load_config(folder / "fleet.yaml")


def test_the_same_content_is_accepted_wherever_it_now_is(tmp_path):
    stored = settings_of(container(tmp_path / "first"), CELL_KEYS)
    shutil.rmtree(tmp_path / "first")
    moved = container(tmp_path / "second", name="renamed.json", indent=2)
    assert inherit(moved, stored, "").area == moved.area
    assert inherit(Config(), stored, "").area.polygon == str(tmp_path / "first" / "zone.json")


def test_other_content_is_refused_even_at_the_same_path(tmp_path):
    stored = settings_of(container(tmp_path), CELL_KEYS)
    with pytest.raises(ChargeplanError, match=r"area.exclusions=.*content.*Run cells"):
        inherit(container(tmp_path, east=113), stored, "Run cells")
    with pytest.raises(ChargeplanError, match=r"area.polygon=null, not"):
        inherit(container(tmp_path), settings_of(Config(), CELL_KEYS), "")
    with pytest.raises(ChargeplanError, match=r"cannot read .*mistyped.json"):
        inherit(load_config(overrides={"area.polygon": "mistyped.json"}), stored, "")


def test_a_path_stored_with_no_digest_is_still_accepted(tmp_path):
    first, moved = container(tmp_path / "first"), container(tmp_path / "second")
    stored = {"area.polygon": first.area.polygon, "area.exclusions": first.area.exclusions}
    assert inherit(first, stored, "").area == first.area
    assert inherit(moved, stored, "").area == moved.area
    with pytest.raises(ChargeplanError, match="content"):
        inherit(container(tmp_path / "other", east=113), stored, "")

    shutil.rmtree(tmp_path / "first")
    assert inherit(moved, stored, "").area == moved.area
    with pytest.raises(ChargeplanError, match="content"):
        inherit(container(tmp_path / "other", name="another.json"), stored, "")
