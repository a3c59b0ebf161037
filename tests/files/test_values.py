"""Numbers and years as people type them."""

import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyomo_fleet.files.tables.values import read_number
from pyomo_fleet.files.tables.years import read_year


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$14190.13", 14190.13),
        ("1.234,50 €", 1234.5),
        ("EUR 1 234,5", 1234.5),
        ("1\u202f234\u202f567", 1234567),
        ("CHF 1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("1,000,000", 1e6),
        ("0,125", 0.125),
        ("(250)", -250),
        ("−3", -3),
        ("250-", -250),
        ("45.000,-", None),
        ("4,5 %", 0.045),
        ("1.5E+03", 1500),
    ],
)
def test_a_number_has_one_reading_or_is_called_ambiguous(text, value):
    reading = read_number(text)
    assert reading.ambiguous == (value is None)
    if value is not None:
        assert {reading.point, reading.comma} - {None} == {value}


@pytest.mark.parametrize(
    "text", ["inf", "1e999", "12 vans", "1.2.3", "--1", "1_000", "3-4", "0x10", "9" * 99]
)
def test_other_text_is_no_number(text):
    assert (read_number(text).point, read_number(text).comma) == (None, None)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "'."]), st.sampled_from(["", "£"]))
def test_money_reads_back_in_any_style(cents, marks, sign):
    text = sign + f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert read_number(text).using(marks[1]) == cents / 100


@pytest.mark.parametrize(
    ("value", "year"),
    [
        (2015.0, 2015),
        ("2,015", 2015),
        ("04-Aug-00", 2000),
        ("04-Aug-98", 1998),
        ("01/02/2024", 2024),
        ("28.10.2014 13:05", 2014),
        ("2014-10-28T00:00:00Z", 2014),
        ("20141028", 2014),
        (41940, 2014),
        (datetime.date(2019, 3, 1), 2019),
        ("FY2027", 2027),
        ("fy 24", 2024),
        ("FY2026-27", 2026),
        ("2027/28", 2027),
        ("2014/2015", 2014),
        ("1999/00", 1999),
        ("Mar-24", 2024),
        ("September 24", 2024),
        ("Okt. 24", 2024),
        ("Mar 5, 24", 2024),
        ("201410", 2014),
        ("1905-07-16", 2024),
        ("03/15/24", 2024),
        ("98-03-15", 1998),
        ("31-03-15", 2015),
    ],
)
def test_years(value, year):
    assert read_year(value, near=2026) == year


@pytest.mark.parametrize(
    "value", ["", "7", "unknown", "2014/2016", "9999", "201", "24-Mar", "Van 20", "Marine 12"]
)
def test_what_is_no_year(value):
    with pytest.raises(ValueError, match="neither"):
        read_year(value, near=2026)


@pytest.mark.parametrize("value", ["1/1/1900", "1900", "1970-01-01 00:00:00", datetime.datetime(1904, 1, 1)])
def test_what_systems_write_for_no_date_is_no_year(value):
    with pytest.raises(ValueError, match="where it has no date"):
        read_year(value, near=2026)
