"""From exports of many shapes to a problem, with no editing. All were made up for these tests."""

import csv
import datetime

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pyomo_fleet.files import FileError, init_problem
from pyomo_fleet.files.first_run import draft, evidence
from pyomo_fleet.files.problem_file.study import read_study


@pytest.fixture(autouse=True)
def today(monkeypatch):
    for module in (draft, evidence):
        monkeypatch.setattr(module, "this_year", lambda: 2026)


@pytest.fixture
def start(tmp_path):
    def start(export, name="fleet.yaml", encoded="utf-8", **options):
        if isinstance(export, dict):
            book, path = openpyxl.Workbook(), tmp_path / "export.xlsx"
            for title, rows in export.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            (path := tmp_path / "export.csv").write_text(export, encoded)
        return init_problem(tmp_path / name, path, **options)

    return start


def sizes(problem):
    found = {}
    for site, name in problem.groups:
        found[name] = found.get(name, 0) + problem.demand_of(site, name)
    return found


def figures(problem, name):
    return problem.types[name].price.value, problem.types[name].life


def marked(study, name):
    return {each.column for each in study.placeholders if each.name == name}


TOWN = """\
Fleet Inventory Report
Printed 12/01/2026,,Page 1

Row,Equip #,Make,Model,Fuel Type,Vehicle Class,Dept,Model Year,Date Acquired,Last PM Date,Purchase Price,\
YTD Maint Cost,Repl. Year,Odometer,Seats,Status
1,0101,Ford,F-150,Unleaded,Pickup,Parks,2023,03/04/2023,01/02/2026,"$40,000.00",900,2032,"31,000",3,Active
2,0102,Ford,F-150,Unleaded,Pickup,Roads,2024,05/06/2024,01/02/2026,"$44,000.00",800,2033,"20,500",3,Active
3,0103,Ford,F-150,Unleaded,PICKUP,Roads,2025,05/06/2025,01/02/2026,"$50,000.00",700,2035,9999999,3,In shop
4,0104,Ford,F-150,Unleaded,Pickup,Roads,2009,05/06/2009,01/02/2026,"$19,000.00",100,2018,"180,000",3,Active
5,0105,Ford,F-150,Unleaded,Pickup,Roads,2005,05/06/2005,01/02/2020,"$15,000.00",0,2014,"210,000",3,Sold
6,0201,Elgin,Pelican,Diesel,Street sweeper,Roads,,1/1/1900,01/02/2026,$0.00,9000,,n/a,1,Active
7,0301,Nissan,Leaf,Electric,Sedan,Parks,2022,07/01/2022,01/02/2026,"$30,000.00",100,2030,"12,000",5,Active
Total,,,,,,,,,,"$198,000.00",11500,,,,
"""


def test_a_maintenance_system_report(start):
    result = start(TOWN)
    problem, study = result.problem, result.study
    assert sizes(problem) == {"Pickup": 4, "Street sweeper": 1, "Sedan": 1}
    assert (problem.first_year, problem.currency, list(problem.sites)) == (2027, "$", ["Parks", "Roads"])
    assert [(unit.id, unit.age, unit.meter, unit.left_out) for unit in study.units] == [
        ("0101", 4, 31000, None),
        ("0102", 3, 20500, None),
        ("0103", 2, None, None),
        ("0104", 18, 180000, None),
        ("0105", None, None, "no longer in the fleet"),
        ("0201", 4, None, None),  # undated, and so halfway through its life
        ("0301", 5, 12000, None),
        ("(row 12)", None, None, "not a unit"),
    ]
    assert (figures(problem, "Pickup"), figures(problem, "Sedan")) == ((44000, 9), (30000, 8))
    assert not marked(study, "Pickup") & {"price", "life"}
    assert marked(study, "Street sweeper") >= {"price", "life", "running_cost"}
    assert [problem.types[name].energy for name in ("Pickup", "Sedan")] == ["Petrol", "Electricity"]
    assert all(problem.types_for(site, name) == (name,) for site, name in problem.groups)
    assert problem.look_ahead
    assert any("--class-column" in line and "'Vehicle Class'" in line for line in result.lines)


GERMAN = """\
Kennzeichen;Fahrzeugart;Erstzulassung;Nächste HU;Kilometerstand;Anschaffungskosten;Nutzungsdauer;Zustand
B-AB 1;Müllwagen;15.03.2019;01.03.2027;145.000;310.000,50 €;10;gut
B-AB 2;Müllwagen;15.03.2024;01.03.2027;45.000;350.000,50 €;10;schlecht
B-AB 3;Kehrmaschine;01.07.2021;01.03.2027;30.000;;8;gut
Summe;;;;220.000;660.001,00 €;;
"""


def test_another_language_and_code_page(start):
    result = start(GERMAN, encoded="cp1252")
    problem = result.problem
    assert (sizes(problem), problem.currency) == ({"Müllwagen": 2, "Kehrmaschine": 1}, "EUR")
    assert figures(problem, "Müllwagen") == (330000, 10)
    assert {held.ids[0]: (held.meter, problem.age_of(held)) for held in problem.starting_fleet} == {
        "B-AB 1": (145000, 8),
        "B-AB 2": (45000, 5),
        "B-AB 3": (30000, 6),
    }


def test_ages_and_counts_without_ids(start):
    export = (
        "Vehicle type\tAge\tNumber of vehicles\tNumber of seats\tUseful life (months)\tReplacement cost\n"
    )
    export += "Bus\t3\t25\t40\t144\t500000\nBus\t12.5\t20\t40\t144\t520000\nCutaway\t4\t15\t12\t84\t\n"
    export += "Bus\t9\t-\t40\t\t\n"
    problem = start(export).problem
    assert sizes(problem) == {"Bus": 45, "Cutaway": 15}
    assert sorted((held.age, held.count) for held in problem.starting_fleet) == [(3, 25), (4, 15), (12, 20)]
    assert (figures(problem, "Bus"), problem.types["Cutaway"].life) == ((500000, 12), 7)


def test_codes_for_headings_short_years_and_a_date_of_sale(start):
    export = "EQ_NO|YR|MODEL|CLASS_CODE|DESCRIPTION|METER_1|DATE_SOLD\n11|98|F150|110|1/2 TON PU|120000|\n"
    export += "12|05|F150|110|1/2 TON PU|90000|\n13|15|420F|730|BACKHOE|4000|\n"
    export += "14|03|416|730|BACKHOE|9000|2021-04-05"
    study = start(export).study
    assert sizes(study.problem) == {"1/2 TON PU": 2, "BACKHOE": 1}
    assert [unit.year for unit in study.units] == [1998, 2005, 2015, None]
    assert "'98' is ambiguous. It was read as 1998" in str(study.warnings[0])


def test_headings_in_no_known_language_are_judged_by_their_cells(start):
    result = start("Aaa,Bbb,Ccc,Ddd\nK-1,41000,van,2019\nK-2,52000,van,2021\nK-3,63000,tipper,2018\n")
    assert [(unit.id, unit.type, unit.year) for unit in result.study.units] == [
        ("K-1", "van", 2019),
        ("K-2", "van", 2021),
        ("K-3", "tipper", 2018),
    ]


def test_a_workbook_with_a_sheet_for_each_class_and_others(start):
    day = datetime.datetime(2020, 5, 1)
    result = start(
        {
            "Cover": [["Fleet list"], ["Prepared", day]],
            "Cars": [
                ["Cars"],
                ["Fleet no", "In service", "Mileage"],
                ["C1", day, 9000],
                ["C2", 2018, "#N/A"],
            ],
            "Tractors": [["Fleet no", "In service", "Hours"], ["T1", day, 1200]],
            "Sold cars": [["Fleet no", "In service"], ["C0", 2001]],
            "Fuel log": [["Fleet no", "Litres"], *[["C1", 40]] * 9],
        },
        "fleet.xlsx",
    )
    assert sizes(result.problem) == {"Cars": 2, "Tractors": 1}
    assert [(unit.sheet, unit.meter) for unit in result.study.units] == [
        ("Cars", 9000),
        ("Cars", None),
        ("Tractors", 1200),
    ]
    assert sum(line.startswith("Not read") for line in result.lines) == 3


def test_of_two_copies_of_an_inventory_the_later_is_read(start):
    rows = [["Unit", "Year", "Type"], ["A1", 2019, "van"], ["A2", 2020, "van"]]
    assert sizes(start({"Old": rows, "New": [*rows, ["A3", 2026, "van"]]}).problem) == {"van": 3}


def test_many_labels_are_grouped_by_kind_and_an_old_export_keeps_its_date(start):
    kinds = ["PICKUP - BODY {}", "{} SEDAN", "TRAILER {} LB", "WIDGET {}"]
    rows = [f"U{n},{2006 + n % 10},{kinds[n % 4].format(n // 2)}" for n in range(240)]
    problem = start("\n".join(["Unit,Year,Description", *rows])).problem
    assert sizes(problem) == {"Heavy pickup": 60, "Car": 60, "Trailer": 60, "Other": 60}
    assert problem.first_year == 2016


def test_a_backlog_gets_a_level_budget_that_clears_it(start):
    rows = [f"U{n},{2010 if n < 30 else 2026},van,10000,10" for n in range(40)]
    result = start("\n".join(["Unit,Year,Type,Replacement cost,Life", *rows]))
    assert result.problem.budget.amount == 30 * 10000 / 5
    assert "budget" in marked(result.study, "")


@pytest.mark.parametrize("name", ["fleet.xlsx", "fleet.yaml"])
def test_awkward_labels_keep_their_units_and_stay_text(start, tmp_path, name):
    labels = [
        "=1+1",
        "@SUM(A1)",
        "-van",
        "# 5 truck",
        "a;b",
        "Van, long",
        "4*4",
        "all",
        "leave out",
        "None",
        "",
        "1.000",
    ]
    rows = [["Unit", "Year", "Class"], *([f"U{n}", 2020, label] for n, label in enumerate(labels))]
    with (tmp_path / "e.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    problem = init_problem(tmp_path / name, tmp_path / "e.csv").problem
    assert sorted(sizes(problem).values()) == [1] * 10 + [2]
    assert "=1+1" in problem.classes
    if name.endswith("xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_a_placeholder_stays_until_it_is_typed_over_and_electric_rows_switch_on(start, tmp_path):
    start("Unit,Year,Class\nA1,2020,Van\nA2,2021,Pickup\n", "fleet.xlsx")
    book = openpyxl.load_workbook(tmp_path / "fleet.xlsx")
    _, headings, *rows = book["types"].iter_rows()
    cells = {row[0].value: dict(zip((each.value for each in headings), row, strict=True)) for row in rows}
    assert cells["Van"]["price"].value == "48000 (placeholder)"
    cells["Van"]["price"].value, cells["# Electric Van"]["type"].value = 20000, "Electric Van"
    book.save(tmp_path / "fleet.xlsx")
    study = read_study(tmp_path / "fleet.xlsx")
    assert ("price" in marked(study, "Van"), "price" in marked(study, "Pickup")) == (False, True)
    assert study.problem.types["Van"].resale_value.at(1, 0) == pytest.approx(0.81 * 20000)
    assert study.problem.types_for("", "Van") == ("Van", "Electric Van")


def test_next_year_takes_a_new_export_and_a_new_first_year(start, tmp_path):
    start("Unit,Year,Class,Depot\nA1,2020,Cargo van,North\nA2,2021,Pickup,South\n")
    new = "Depot,Class,Year,Unit\nNorth,Cargo van,2020,A1\nEast,Van (long),2027,A3\nEast,Widget,,A4\n"
    (tmp_path / "export.csv").write_text(new)
    path = tmp_path / "fleet.yaml"
    path.write_text(path.read_text().replace("first_year: 2027", "first_year: 2028"))
    study = read_study(path)
    assert sizes(study.problem) == {"Cargo van": 2, "Other": 1}
    assert "'Van (long)', which has no type in the table 'labels'. Taken to be 'Cargo van'" in str(
        study.warnings[0]
    )


def test_flags_override_what_is_picked(start):
    options = dict(class_column="make", site_column="none", year_column="Model Year", first_year=2030)
    problem = start(TOWN, status_column="none", **options).problem
    assert (sizes(problem), problem.first_year, problem.sites) == (
        {"Ford": 5, "Elgin": 1, "Nissan": 1},
        2030,
        {},
    )


def test_an_export_can_do_without_years_and_classes_if_told_so(start):
    problem = start("Unit,Colour\nA1,red\nA2,blue\n", year_column="none", class_column="none").problem
    assert (sizes(problem), problem.starting_fleet[0].age) == ({"Unit": 2}, None)


@pytest.mark.parametrize(
    ("export", "options", "message"),
    [
        ("Unit,Class,Cost\nA,van,41000\n", {}, "--year-column .* Its columns are 'Unit', 'Class', 'Cost'"),
        ("Unit,Year,Colour\nA,2020,red\n", {}, "--class-column.* Its columns are 'Unit', 'Year', 'Colour'"),
        (TOWN, {"id_column": "Equip"}, "no column 'Equip', which --id-column names. Did you mean 'Equip #'"),
        (TOWN, {"year_column": "Make"}, "no column of model years"),
        (TOWN, {"first_year": 27}, "should be a calendar year"),
        ("Unit,Year,Class\n", {}, "has headings, but no units"),
        ("", {}, "is empty"),
    ],
)
def test_an_export_that_cannot_be_used_is_explained_and_nothing_is_written(
    start, tmp_path, export, options, message
):
    with pytest.raises(FileError, match=message):
        start(export, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["export.csv"]


def test_the_command_prints_its_choices_and_never_overwrites(command, tmp_path):
    (tmp_path / "e.csv").write_text(TOWN)
    words = ["init", tmp_path / "f.xlsx", "--from", tmp_path / "e.csv", "--meter-column", "none"]
    result = command(*words)
    assert (result.exit_code, "8 rows: 6 in the starting fleet" in result.stdout) == (0, True)
    assert "looks like a meter" not in result.stderr
    before = (tmp_path / "f.xlsx").read_bytes()
    assert (command(*words).exit_code, (tmp_path / "f.xlsx").read_bytes()) == (2, before)


ODD = [
    "",
    "0",
    "-",
    "-5",
    "1e300",
    "99999",
    "2200",
    "#N/A",
    "None",
    "1.000",
    "Total",
    "a;b",
    "*",
    "=A1",
    "\x07",
    "x,y",
]


@settings(derandomize=True, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.tuples(st.integers(4, 10), st.integers(0, 15), st.sampled_from(ODD)), min_size=3, max_size=12)
)
def test_odd_cells_never_stop_the_first_run_or_lose_a_row(start, tmp_path_factory, changes):
    rows = list(csv.reader(TOWN.splitlines()))
    for row, column, text in changes:
        rows[row][column] = text
    export = "\n".join(",".join(f'"{text}"' for text in row) for row in rows)
    study = start(export, tmp_path_factory.mktemp("odd") / "f.yaml").study
    assert len(study.units) == 8
    assert sum(sizes(study.problem).values()) == sum(unit.count for unit in study.units if not unit.left_out)
