"""Inventories with the quirks of real exports. Every row is counted, or left out for a stated reason."""

import pytest

from pyomo_fleet.files.findings import Findings
from pyomo_fleet.files.inventories.inventory import InventoryRules, account, read_units
from pyomo_fleet.files.inventories.labels import LabelRule
from pyomo_fleet.files.tables.sources import read_source
from pyomo_fleet.files.tables.table import Dialect

EXPORT = """\
EquipID,Year,Description,Dept,InServiceDate,InServiceCost
00017,2000,SEDAN SMALL,Parks,04-Aug-00,$14190.13
017,2012,"VAN, CARGO",Roads,10-Aug-13,$0.00
00017,2000,SEDAN SMALL,Parks,04-Aug-00,$14190.13
A9,2016,Sedan patrol,Roads,01-Jul-15,$30000.00
B1,1946,TRAILER,Parks,01-Jul-46,None
None,2014,van,Parks,01-Jul-14,None
Total: 6,,,,,
"""
LABELS = [
    LabelRule("sedan*", type="car"),
    LabelRule("van, cargo", type="van"),
    LabelRule("trailer", type="leave out"),
]


def read(tmp_path, text=EXPORT, **changes):
    (tmp_path / "units.csv").write_text(text)
    given = dict(id_column="equipid", year_columns=["Year"], type_columns=["Description"], mappings=LABELS)
    rules = InventoryRules(first_year=2015, types=["car", "van"], **given | changes)
    findings = Findings()
    source = read_source(tmp_path / "units.csv", rules.columns, findings)
    units = read_units(source.tables(rules.columns, findings, Dialect()), rules)
    return units, [str(each) for each in findings.errors], [str(each) for each in findings.warnings]


def test_every_row_is_accounted_for(tmp_path):
    units, errors, warnings = read(tmp_path)
    assert [(unit.id, unit.type, unit.age, unit.left_out) for unit in units] == [
        ("00017", "car", 15, None),
        ("017", "van", 3, None),
        ("00017", None, None, "duplicate ID"),
        ("A9", "car", 0, None),
        ("B1", None, None, "label left out on purpose"),
        ("(row 7)", "van", 1, None),
        ("Total: 6", None, None, "not a unit"),
    ]
    assert not errors
    assert "row 4, column A (EquipID): 1 row with a duplicate ID" in warnings[0]
    assert "row 5, column B (Year): 1 row with a year in the future" in warnings[1]
    assert account(units).startswith("The inventory has 7 rows: 4 in the starting fleet, 1 left out")


def test_an_in_service_date_gives_the_age(tmp_path):
    units, _, _ = read(tmp_path, year_columns=["InServiceDate"])
    assert [unit.age for unit in units if not unit.left_out] == [15, 2, 0, 1]


@pytest.mark.parametrize(
    ("changes", "counted", "error"),
    [
        ({"duplicate_ids": "all"}, 5, None),
        ({"duplicate_ids": "error"}, 4, "duplicate ID"),
        ({"future_years": "leave out"}, 3, None),
        ({"future_years": "error"}, 3, "in the future"),
        ({"mappings": LABELS[:2]}, 4, "row 6, column C (Description): 1 row with the label 'TRAILER'"),
        ({"mappings": LABELS[:2], "unmapped_labels": "leave out"}, 4, None),
    ],
)
def test_the_user_decides_about_doubtful_rows(tmp_path, changes, counted, error):
    units, errors, _ = read(tmp_path, **changes)
    assert (len(units), sum(not unit.left_out for unit in units)) == (7, counted)
    assert [error in each for each in errors] == ([True] if error else [])


def test_a_column_gives_the_site(tmp_path):
    labels = [*LABELS, LabelRule(site_label="Roads", site="north")]
    units, errors, _ = read(tmp_path, sites=["north", "parks"], site_column="Dept", mappings=labels)
    assert ([unit.site for unit in units if not unit.left_out], errors) == (
        ["parks", "north", "north", "parks"],
        [],
    )


def test_a_cell_split_by_a_comma_is_an_error(tmp_path):
    _, errors, _ = read(tmp_path, EXPORT.replace("$14190.13", "$14,190.13"))
    assert "row 2, column G: 2 rows with more cells than headings" in errors[0]


def test_a_missing_column_is_named_with_the_nearest(tmp_path):
    _, errors, _ = read(tmp_path, year_columns=["Years"])
    assert errors == ["units.csv, row 1: has no column 'Years'. Did you mean 'Year'?"]
