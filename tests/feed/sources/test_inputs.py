import pyarrow as pa
import pytest
from deltalake import write_deltalake

from chargeplan.errors import ChargeplanError
from chargeplan.feed.source import open_feed
from tests.dwells.fleet import NOON, stay, write_csv
from tests.stages.tables import config


def test_a_file_of_several_inputs_is_read_once(tmp_path, monkeypatch):
    files = [write_csv(tmp_path / name, stay(NOON, 600, vehicle=name)) for name in ("a/1.csv", "b/1.csv")]
    monkeypatch.chdir(tmp_path)
    feed = open_feed(["a", "b", files[0]], config())
    assert feed.inputs.names == [str(tmp_path / "a"), str(tmp_path / "b"), str(files[0])]
    assert sum(len(batch.lon) for batch in feed.batches()) == 22


def test_a_table_joins_no_other_input(tmp_path):
    write_deltalake(tmp_path / "table", pa.table({"time": [NOON]}))
    with pytest.raises(ChargeplanError, match="cannot be read as one feed"):
        open_feed([write_csv(tmp_path / "a.csv", stay(NOON, 600)), tmp_path / "table"], config())
