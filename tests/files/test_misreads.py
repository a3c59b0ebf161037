"""Cells that could be taken for something else: each gives the right value, or a message that names it."""

import pytest

from pyomo_fleet.files import FileError
from pyomo_fleet.files.problem_file.study import read_study

HEAD = "format_version: 1\nfirst_year: 2027\nyears: 3\n"
VAN = "types: [{type: van, life: 10, price: 30000}]\n"
UNITS = "inventory_file: t.csv\nid_column: Unit\nyear_column: Year\ntype_column: Class\n" + VAN


@pytest.fixture
def read(tmp_path):
    def read(text, table="", head=HEAD):
        (tmp_path / "f.yaml").write_text(head + text, "utf-8")
        (tmp_path / "t.csv").write_text(table, "utf-8")
        study = read_study(tmp_path / "f.yaml")
        return study.problem, " ".join(map(str, study.warnings))

    return read


@pytest.mark.parametrize(
    ("dash", "amount"), [(" -   ", 0), (" $-   ", 0), (" - € ", 0), ("-", None), ("–", None)]
)
def test_a_dash_is_never_silently_no_limit(read, dash, amount):
    problem, told = read(
        f"demand: 4\nbudget: b\nby_year: t.csv\n{VAN}", f"year,b\n2027,{dash}\n2028,9\n2029,9\n"
    )
    assert problem.budget.amount == (amount, 9, 9)
    assert "t.csv, row 2, column B (b)" in told


def test_a_dash_is_a_count_of_none(read):
    problem, told = read(f"fleet: t.csv\n{VAN}", "type,age,count\nvan, -  , 4 \nvan,2, -   \nvan,3,-\n")
    assert [(held.age, held.count) for held in problem.starting_fleet] == [(0, 4), (2, 0), (3, 0)]
    assert "row 4, column C (count): '-' was read as 0" in told


def test_a_dash_for_a_price_says_what_it_means(read):
    assert (
        "(price): '-' was read as an empty cell: not on sale"
        in read(f"demand: 0\n{VAN.replace('30000', '-')}")[1]
    )


@pytest.mark.parametrize(
    ("subsidy", "amounts"),
    [
        ("80%", 400),
        ("80% x 50", 40),
        ("grant", (400, 250, 0)),
        ("50%; 10%; 0", (250, 50, 0)),
        ("0.5 x price", 250),
    ],
)
def test_percentages_alone_are_a_share_of_the_price(read, subsidy, amounts):
    row = f"type: bus, life: 2, price: 500, subsidy: {subsidy}, resale_value: 10%"
    text = f"demand: 1\nby_year: t.csv\ntypes: [{{{row}}}]"
    bus = read(text, "year,grant\n2027,80%\n2028,50%\n2029,0\n")[0].types["bus"]
    assert (bus.subsidy, bus.resale_value.value) == (amounts, 50)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"budget: 80%\n{VAN}", r"line 5 \(budget\): is a share, but this is a sum of money"),
        (VAN.replace("price: 30000", "subsidy: 80%"), "this row has no price"),
        (VAN.replace("30000", "9000, subsidy: 80%; 5000; 0"), "is a percentage among sums of money"),
        (f"{VAN}scenarios: [{{scenario: a, change: subsidy, value: 80%}}]", "Put a share under 'factor'"),
    ],
)
def test_a_percentage_is_no_sum_of_money(read, text, message):
    with pytest.raises(FileError, match=message):
        read(f"demand: 1\n{text}")


def test_a_fraction_beside_a_price_is_doubted(read):
    assert "write 0.8 x price" in read(f"demand: 1\n{VAN.replace('30000', '30000, subsidy: 0.8')}")[1]


@pytest.mark.parametrize("total", ["Total,5", "GRAND TOTAL:,5", "Summe,5", "All depots total,5", ",5"])
def test_a_total_is_no_site(read, total):
    problem, told = read(f"sites: t.csv\n{VAN}", f"site,demand\nNorth,3\nTotal station,2\n{total}\n")
    assert list(problem.sites) == ["North", "Total station"]
    assert "t.csv, row 4" in told


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (f"fleet: t.csv\n{VAN}", "type,age,count\nvan,1,2\nvan,2,3\nTotal,,5\n"),
        (f"demand: d\nby_year: t.csv\n{VAN}", "year,d\n2027,5\n2028,5\n2029,5\nTotal,15\n"),
        (f"count_column: N\n{UNITS}", "Unit,Year,Class,N\nA1,2020,van,2\nA2,2020,van,3\n,2020 Total,,5\n"),
        (
            f"count_column: N\n{UNITS}",
            "Unit,Year,Class,N\nA1,2020,van,2\nA2,2021,van,3\nTotal,2020.5,van,5\n",
        ),
    ],
)
def test_a_total_is_left_out_of_every_table(read, text, table):
    problem, told = read(text, table)
    assert problem.demand_of("") in (5, (5, 5, 5))
    assert "a total" in told


def ages(problem):
    return {name: held.age for held in problem.starting_fleet for name in held.ids}


def test_fiscal_years_count_as_the_first_year_that_they_name(read):
    text = "budget: b\nby_year: [{year: 2027/28, b: 1}, {year: FY28, b: 2}]\n" + UNITS
    text = text.replace("30000", "30000, buy_years: from 2028/29")
    table = "Unit,Year,Class\nA,FY24,van\nB,Mar-24,van\nC,2023/2024,van\n"
    problem, told = read(text, table, head="format_version: 1\nfirst_year: FY2027\nyears: 2\n")
    assert (problem.first_year, problem.budget.amount, problem.types["van"].buy_periods) == (
        2027,
        (1, 2),
        (1,),
    )
    assert (ages(problem), told) == ({"A": 3, "B": 3, "C": 4}, "")


@pytest.mark.parametrize(
    ("setting", "other", "age", "message"),
    [
        ("unknown_age: 1", "2020", None, "row 2, column B (Year): 1 row with a date in which either end"),
        ("date_order: year first", "2020", 3, ""),
        ("", "98-01-02", 3, ""),
        ("", "02-01-98", 12, ""),
    ],
)
def test_a_date_with_a_year_at_either_end_is_settled_or_reported(read, setting, other, age, message):
    problem, told = read(f"{setting}\n{UNITS}", f"Unit,Year,Class\nA,24-03-15,van\nB,{other},van\n")
    assert ages(problem)["A"] == age
    assert message in told if message else not told


def test_placeholder_and_implausible_years_are_reported(read):
    problem, told = read(f"unknown_age: 4\n{UNITS}", "Unit,Year,Class\nA,1/1/1900,van\nB,1921,van\n")
    assert [problem.age_of(held) for held in problem.starting_fleet] == [4, 106]
    assert "('1/1/1900')" in told
    assert "an age of over 80" in told


def test_a_note_beside_a_table_that_was_saved_as_csv_is_a_warning(read):
    problem, told = read(UNITS, "Unit,Year,Class,,\nA,2024,van,,ask workshop\n")
    assert ages(problem) == {"A": 3}
    assert "row 2, column E" in told


def test_dates_that_tell_no_year_do_not_stop_a_file_that_the_first_release_opened(read):
    problem, told = read(UNITS, "Unit,Year,Class\nA,1/1/1900,van\nB,2021,van\nC,24-03-15,van\n")
    assert {
        unit: problem.age_of(held) for held in problem.starting_fleet for unit in held.ids
    } == dict.fromkeys("ABC", 6)
    assert "('1/1/1900')" in told
    assert "('24-03-15')" in told


SHELL = "sites: [{site: Shell, demand: 3}, {site: Total, demand: 3}]\n"


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (f"sites: t.csv\n{VAN}", "site,demand\nShell,2\nTotal,3\n"),
        (f"sites: t.csv\n{VAN}", "site,demand,usage\nShell,2,1\nTotal,3,1\n"),
        (f"sites: t.csv\n{VAN}", "demand,site\n2,Shell\n3,Total\n5,Total\n"),
        (f"fleet: t.csv\n{SHELL}{VAN}", "site,type,age,count\nShell,van,1,3\nTotal,van,1,3\n"),
        (f"budgets: [{{budget: b, amount: 9, sites: Shell; Total}}]\n{SHELL}{VAN}", ""),
        (f"site_column: At\n{SHELL}{UNITS}", "Unit,Year,Class,At\nAda,2020,van,Shell\nBob,2020,van,Total\n"),
    ],
    ids=["no sum", "one column only", "and a total too", "in a table", "in a list", "in the inventory"],
)
def test_a_site_may_be_called_total(read, text, table):
    problem, _ = read(text, table)
    assert list(problem.sites) == ["Shell", "Total"] and problem.sites["Total"].demand == 3
    assert {held.site for held in problem.starting_fleet} in (set(), {"Shell", "Total"})


def test_other_names_may_be_total_too(read):
    types = "types: [{type: van, life: 9, price: 5}, {type: Total, life: 3, price: 7}]\n"
    scenarios = "scenarios: [{scenario: calm}, {scenario: Total}]\n"
    problem, _ = read(f"fleet: t.csv\n{types}{scenarios}", "type,age,count\nvan,1,2\nTotal,2,3\n")
    assert list(problem.types) == ["van", "Total"] == [held.type for held in problem.starting_fleet]
    assert list(problem.scenarios) == ["calm", "Total"]


@pytest.mark.parametrize(
    "table", ["type,life,price\nvan,10,5\nTotal,,8\n", "type,life,price\nTotal,10,5\nvan,10,5\n"]
)
def test_a_total_that_is_out_of_date_or_on_top_is_no_type(read, table):
    assert list(read("demand: 1\ntypes: t.csv\n", table)[0].types) == ["van"]


@pytest.mark.parametrize("policy", ["error", "leave out"])
def test_a_doubtful_date_counts_even_if_no_unit_has_a_surer_one(read, policy):
    problem, told = read(f"missing_years: {policy}\n{UNITS}", "Unit,Year,Class\nA1,24-03-25,van\n")
    assert [held.age for held in problem.starting_fleet] == [2] and "'24-03-25'" in told


@pytest.mark.parametrize(("date", "age"), [("00/00/00", 27), ("1970-01-01", 57), ("15-03/24", 3)])
def test_other_dates_that_the_first_release_read(read, date, age):
    problem, told = read(UNITS, f"Unit,Year,Class\nA1,{date},van\n")
    assert [held.age for held in problem.starting_fleet] == [age] and date in told
