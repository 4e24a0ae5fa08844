import pyarrow as pa
import pytest

from chargeplan.dwells.arrays import int32_values, value_offsets
from chargeplan.feed.formats.arrow_columns import column_of

WITH_OFFSETS = [pa.string(), pa.binary(), pa.large_string(), pa.large_binary()]


@pytest.mark.parametrize("kind", WITH_OFFSETS, ids=str)
def test_offsets_of_either_width_are_read_from_a_slice(kind):
    assert value_offsets(pa.array(["a", "bcd", "", "ef"], kind)[1:]).tolist() == [1, 4, 4, 6]


@pytest.mark.parametrize(
    ("read", "array"),
    [
        (value_offsets, pa.array(["a"], pa.string_view())),
        (value_offsets, pa.array(["a"]).dictionary_encode()),
        (int32_values, pa.array([1], pa.int64())),
        (int32_values, pa.array([1], pa.float32())),
        (int32_values, pa.array([1, None], pa.int32())),
    ],
)
def test_another_layout_is_never_misread(read, array):
    with pytest.raises(TypeError, match="Expected"):
        read(array)


@pytest.mark.parametrize("kind", [*WITH_OFFSETS, pa.string_view(), pa.binary_view()], ids=str)
def test_a_feeds_text_is_the_same_in_every_layout(kind):
    labels = column_of(pa.array(["x", "湘A1", None, "b", "湘A1"], kind)[1:]).labels()
    codes, texts = labels.codes, labels.texts
    assert [texts[code] for code in codes] == ["湘A1", "", "b", "湘A1"]
