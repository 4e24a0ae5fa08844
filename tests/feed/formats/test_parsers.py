"""The compiled parsers against the standard library, and against the rules that they speed up."""

import csv
import io
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chargeplan.feed.columns import Fields
from chargeplan.feed.formats.delimited import split_block
from chargeplan.feed.formats.dialect import Dialect
from chargeplan.feed.formats.text_columns import TextColumn
from chargeplan.feed.formats.values import parse_number, parse_point
from chargeplan.feed.layout import Binding
from chargeplan.feed.pings import NO_TIME
from chargeplan.feed.time.spellings import parse_time

quick = settings(max_examples=80)
MOMENTS = st.datetimes(datetime(1990, 1, 2), datetime(2099, 12, 30))
PATTERNS = ["%Y-%m-%d %H:%M:%S", "%Y/%m/%dT%H:%M:%S.%f", "%Y%m%d%H%M%S", "%Y/%-m/%-d %-I:%M:%S %p"]


def times(texts):
    seconds, is_utc = TextColumn.of(texts).times(None)
    return [
        None if at == NO_TIME else (at, utc)
        for at, utc in zip(seconds.tolist(), is_utc.tolist(), strict=True)
    ]


def split(text, separator, width):
    binding = Binding(dict(zip(Fields._fields, range(width), strict=False)), {})
    return split_block(memoryview(text.encode()), "a", Dialect(separator, None, width, width), binding)


@quick
@given(st.floats(-180, 180), st.integers(0, 12), st.sampled_from(".,"))
def test_decimals_are_read_exactly(number, decimals, mark):
    text = f"{number:.{decimals}f}"
    assert TextColumn.of([text.replace(".", mark)]).numbers()[0][0] == float(text)


@quick
@given(st.lists(st.text("0123456789.,-+e ", max_size=24) | st.floats().map(repr), min_size=1))
def test_any_text_is_the_number_that_the_rules_make_it(texts):
    values, missing = TextColumn.of(texts).numbers()
    expected = [parse_number(text) for text in texts]
    assert missing.tolist() == [value is None for value in expected]
    np.testing.assert_allclose(values, np.array(expected, float), rtol=3e-16)


@quick
@given(MOMENTS, st.sampled_from(PATTERNS), st.integers(-48, 56), st.sampled_from([0, 3, 6, 9]))
def test_times_agree_with_datetime(moment, pattern, quarters, zeros):
    seconds = int(moment.replace(tzinfo=UTC, microsecond=0).timestamp())
    aware = moment.replace(tzinfo=UTC).astimezone(timezone(timedelta(minutes=15 * quarters)))
    texts = [moment.strftime(pattern), aware.isoformat(), str(seconds) + "9" * zeros]
    expected = [(seconds, False), (seconds, True), (seconds, True)]
    assert times(texts) == [parse_time(text) for text in texts] == expected


@quick
@given(MOMENTS, st.sampled_from([*PATTERNS, "%s", "%s000", "%s.25", "%FT%T+08:00", "%FT%T-0330", "%F %T.5Z"]))
def test_every_damaged_time_is_what_the_rules_make_it(moment, pattern):
    text = moment.strftime(pattern)
    texts = [text[:at] + mark + text[at + 1 :] for at in range(len(text) + 1) for mark in ["", *"0369:-+. Z"]]
    assert times(texts) == [parse_time(text) for text in texts]


@pytest.mark.parametrize(
    "text", ["1/2/2016 0:45", "16-01-02 00:45:00", "2016-01-02", "15:36:08", "0", "42285.5"]
)
def test_what_is_not_a_whole_time_is_not_guessed(text):
    assert times([text]) == [None]


@quick
@given(st.lists(st.text("ab0\1湘", max_size=12)), st.sampled_from([0, 5000]))
def test_ids_come_back_as_they_were(texts, more):
    texts = (texts + [f"{'long ' * (number % 3)}{number}" for number in range(more)]) * 2
    labels = TextColumn.of(texts).labels()
    assert [labels.texts[code] for code in labels.codes] == texts
    assert len(labels.texts) == len(set(texts))


@quick
@given(
    st.lists(st.lists(st.text('a1,;|"\n湘', max_size=5), min_size=3, max_size=3)),
    st.sampled_from(",;|\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_fields_are_those_that_the_csv_module_wrote(rows, separator, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    block = split(text.getvalue(), separator, 3)
    found = [
        [column.text(row).replace('""', '"') for column in block.fields[:3]] for row in range(block.rows)
    ]
    assert (found, block.malformed_lines) == ([row for row in rows if any(row)], 0)


@quick
@given(st.lists(st.text("a, \t", max_size=8)), st.sampled_from(", "))
def test_every_line_with_text_is_a_row_or_is_counted(lines, separator):
    block = split("".join(f"{line}\n" for line in lines), separator, 2)
    assert block.rows + block.malformed_lines == sum(bool(line.strip(f"{separator} \t")) for line in lines)


@quick
@given(
    st.sampled_from(["POINT(", "POINT (", "point(", "POINT Z(", "PAINT(", "", "("]),
    st.text("1.-, )", max_size=9),
)
def test_points_are_split_as_the_rules_split_them(opening, inside):
    texts = [
        f"{opening}{inside})",
        f"{opening}1.5 {inside})",
        "POINT(1 2)",
        inside,
        f"1.5,{inside}",
        f"{inside} 1.5",
    ]
    (first, missing), (second, _) = TextColumn.of(texts).points()
    found = [None if gap else (x, y) for x, y, gap in zip(first, second, missing, strict=True)]
    assert found == [parse_point(text) for text in texts]


def test_a_stated_epoch_unit_is_not_second_guessed():
    seconds, _ = TextColumn.of(["1999", "1444262400999", "x", "-5"]).times("epoch_milliseconds")
    assert seconds.tolist() == [1, 1_444_262_400, NO_TIME, NO_TIME]
