"""Work orders and sales as people export them, bad records, and the fitted figures in a problem file."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.generated_records import YEAR, Fleet, draw_fleet
from pyomo_fleet.files import FileError, init_problem
from pyomo_fleet.files.first_run.records.dates import moments
from pyomo_fleet.files.first_run.records.reading import amounts
from pyomo_fleet.files.problem_file.study import read_study
from pyomo_fleet.files.tables import long_source
from tests.files.records import drafted, fit_of, guessed, table_path

FLEET = Fleet(units=40, classes=2, years=3, orders_a_year=3, accidents=0.2, sales=24)
EXPORT, FURTHER, ORDERS, SALES = draw_fleet(FLEET)
SECRET = "Driver Zebulon was drunk"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return drafted(tmp_path_factory.mktemp("plain"), EXPORT, ORDERS, SALES)


def upkeep(draft):
    return np.array(
        [draft.problem.types[name].running_cost.at(np.arange(15), 0) for name in ("Sedan", "Pickup")]
    )


def german(path):
    days = pd.to_datetime(ORDERS["Date Closed"])
    columns = {
        "Auftrag-Nr.": ORDERS["Work Order"],
        "Fahrzeug": ORDERS["Unit"].str.lower().str.replace("u", "u-"),
        "Datum": days.dt.strftime("%d.%m.%Y %H:%M"),
        "Grund": ORDERS["Reason"].replace({"Repair": "Verschleiß", "Accident": "Unfall"}),
        "Lohnkosten": (labour := (ORDERS["Total Cost"] / 3).round(2)),
        "Material": (ORDERS["Total Cost"] - labour).round(2),
    }
    text = pd.DataFrame(columns).to_csv(sep=";", decimal=",", index=False)
    path.write_bytes(f"Werkstattaufträge\n\n{text}".encode("cp1252"))
    return path


def sheet_for_each_year(path):
    orders = ORDERS.assign(**{"Date Closed": pd.to_datetime(ORDERS["Date Closed"])})
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as book:
        EXPORT.to_excel(book, sheet_name="Fleet", index=False)
        for year, rows in orders.groupby(orders["Date Closed"].dt.year):
            rows.to_excel(book, sheet_name=str(year), index=False)
    return path.with_suffix(".xlsx")


def total_on_each_task(path):
    money = ORDERS["Total Cost"].map("${:,.2f}".format)
    days = pd.to_datetime(ORDERS["Date Closed"]).dt.strftime("%m/%d/%y")
    orders = ORDERS.assign(
        **{"Total Cost": money, "Date Closed": days, "Notes": "one,\ntwo", "Status": "Closed"}
    )
    cancelled = orders.head(9).assign(**{"Status": "Cancelled", "Work Order": "C1"})
    pd.concat([orders, orders.iloc[::3], cancelled]).to_csv(path, sep="\t", index=False)
    return path


def two_files_with_a_credit(path):
    charge, paths = (
        ORDERS.tail(1).assign(**{"Work Order": "X", "Reason": "Accident"}),
        [path, path.with_stem("b")],
    )
    credit = charge.assign(**{"Work Order": "Y", "Total Cost": f"({charge['Total Cost'].iloc[0]})"})
    ORDERS.iloc[:200].to_csv(paths[0], index=False)
    pd.concat([ORDERS.iloc[200:], charge, credit]).to_csv(paths[1], index=False)
    return paths


@pytest.mark.parametrize("write", [german, sheet_for_each_year, total_on_each_task, two_files_with_a_credit])
def test_the_same_orders_in_another_form_give_the_same_curves(tmp_path, plain, write):
    assert upkeep(drafted(tmp_path, EXPORT, write(tmp_path / "orders.csv"))) == pytest.approx(
        upkeep(plain), abs=1
    )


def test_a_long_file_is_judged_by_a_sample_and_read_whole(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(long_source, "_STRETCHES", 5)
    monkeypatch.setattr(long_source, "_STRETCH", 2_000)
    draft = drafted(tmp_path, EXPORT, ORDERS.assign(Notes="a, b\n" * 5))
    assert upkeep(draft) == pytest.approx(upkeep(plain), abs=1)
    monkeypatch.setattr(long_source, "MAX_LONG_LINES", 100)
    with pytest.raises(FileError, match="longer than the limit of 100 lines"):
        drafted(tmp_path, EXPORT, ORDERS)


def test_columns_that_are_not_found_are_asked_for_and_can_be_named(tmp_path, plain, command):
    EXPORT.to_csv(tmp_path / "export.csv", index=False)
    ORDERS.rename(columns={"Total Cost": "TC"}).to_csv(tmp_path / "orders.csv", index=False)
    words = ["init", tmp_path / "fleet.xlsx", "--from", tmp_path / "export.csv", "--first-year", YEAR + 1]
    words += ["--work-orders", tmp_path / "orders.csv"]
    for more, said in [
        ([], "orders.csv, row 1: has no column of costs. Name it with --order-columns 'cost=HEADING'"),
        (["--order-columns", "cost=T"], "has no column 'T', which --order-columns names. Did you mean 'TC'?"),
        (["--order-columns", "price=TC"], "takes ROLE=HEADING, for: unit, date, cost"),
        (["--sale-columns", "price=TC"], "only with --work-orders or --sales"),
        (["--sales", tmp_path / "none.csv", "--order-columns", "cost=TC"], "none.csv: cannot be opened"),
    ]:
        result = command(*words, *more)
        assert result.exit_code == 2 and said in result.output and not (tmp_path / "fleet.xlsx").exists()
    assert command(*words, "--order-columns", "cost=tc").exit_code == 0
    assert upkeep(read_study(tmp_path / "fleet.xlsx")) == pytest.approx(upkeep(plain), abs=1)


def test_bad_records_are_counted_and_named_and_their_text_stays_out(tmp_path, plain):
    good = ORDERS.iloc[-1].to_dict() | {"Notes": SECRET}
    changes = [
        {"Unit": "X99"},
        {"Unit": SECRET},
        {"Date Closed": "1995-01-01"},
        {"Date Closed": "2150-01-01"},
    ]
    changes += [{"Date Closed": SECRET}, {"Total Cost": SECRET}, {"Total Cost": 5e6}]
    bad = pd.DataFrame([good | {"Work Order": f"B{at}"} | each for at, each in enumerate(changes)])
    sale = SALES.iloc[0].to_dict()
    sales = [sale | {"Description": SECRET}, sale | {"Model Year": YEAR + 1}, sale | {"Sale Price": 0}]
    draft = drafted(tmp_path, EXPORT, pd.concat([bad, ORDERS]), pd.concat([pd.DataFrame(sales), SALES]))
    unit = good["Unit"]
    assert [each.message for each in draft.study.warnings] == [
        f"1 work order without a cost that can be read. Left out. Row: 7 ({unit}).",
        f"1 work order without a date that can be read. Left out. Row: 6 ({unit}).",
        "2 work orders whose ID matches no unit in the fleet. Left out. Rows: 2 (X99), 3.",
        "2 work orders dated outside the unit's life: before it entered service, or in the future. "
        f"Left out. Rows: 4 ({unit}) and 1 more.",
        f"1 work order with an amount too large to believe. Left out. Row: 8 ({unit}).",
        "1 sale without a price. Left out. Row: 4 (S0).",
        "1 sale whose label or ID fits no class of the export. Left out. Row: 2 (S0).",
        "1 sale dated outside the unit's life: before its model year, or in the future. "
        "Left out. Row: 3 (S0).",
    ]
    assert draft.problem.types == plain.problem.types
    assert "Zebulon" not in str(draft) + "".join(path.read_text("utf-8") for path in draft.files)


def test_a_file_without_headings_is_refused_without_showing_a_record(tmp_path):
    ORDERS.assign(Notes=SECRET, Reason="Total repair cost").to_csv(tmp_path / "orders.csv", header=False)
    with pytest.raises(FileError, match="seems to have no row of headings") as raised:
        drafted(tmp_path, EXPORT, tmp_path / "orders.csv")
    assert "Zebulon" not in str(raised.value)


@pytest.mark.parametrize(
    ("orders", "why"),
    [
        (
            ORDERS.assign(**{"Total Cost": ORDERS["Total Cost"] * (ORDERS.index % 8 == 0)}),
            "87% of the amounts",
        ),
        (
            ORDERS.assign(Parts=9, **{"Total Cost": ORDERS["Total Cost"] * (ORDERS.index % 3 > 0)}),
            "a total of zero, though their labour or parts cost something",
        ),
        (ORDERS.assign(Unit="Z" + ORDERS["Unit"]), "no work order fits a unit of the export"),
        (ORDERS[ORDERS["Unit"].str.len() == 2].query("Unit < 'U8'"), "too few units have a record"),
        (ORDERS[ORDERS["Date Closed"] > f"{YEAR}-10"], "cover less than half a year"),
        (ORDERS.head(1), "too few units have a record|less than half a year"),
    ],
)
def test_records_that_cannot_be_fitted_leave_the_placeholder_with_the_reason(tmp_path, orders, why):
    draft = drafted(tmp_path, EXPORT, orders)
    warning = draft.study.warnings[-1]
    assert "is not fitted" in warning.message and any(each in warning.message for each in why.split("|"))
    assert not draft.study.fits and guessed(draft, "running_cost") == {"Sedan", "Pickup"}
    assert "Running cost: a placeholder, since" in table_path(draft, "types").read_text("utf-8")


def test_damaged_orders_give_way_to_the_exports_own_column(tmp_path):
    draft = drafted(tmp_path, EXPORT.join(FURTHER), ORDERS.assign(**{"Total Cost": 0}))
    assert "from 'Maintenance Last Year'" in str(draft) and "the work orders seem damaged" in str(draft)


@pytest.mark.parametrize(
    ("heading", "column", "role"),
    [
        ("Repair cost", "Lifetime Maintenance", "lifetime maintenance"),
        ("Repair cost", "Maintenance Last Year", "maintenance"),
        ("maintenance2024", "Maintenance Last Year", "maintenance"),
        ("YTD maintenance", "Maintenance Last Year", None),
        ("Successor annual maintenance", "Maintenance Last Year", None),
    ],
)
def test_the_cells_say_what_time_a_cost_covers_where_the_heading_does_not(tmp_path, heading, column, role):
    export, further, _, _ = draw_fleet(Fleet(units=60, classes=2, growth=0.03))
    draft = drafted(tmp_path, export.assign(**{heading: further[column]}))
    picked = [line.split("--")[0].strip() for line in draft.lines if line.endswith(f"  '{heading}'")]
    assert picked == [role] * bool(role) and bool(draft.study.fits) == bool(role)


def test_a_small_class_keeps_its_placeholder_and_other_fuels_follow_their_class(tmp_path):
    export = EXPORT.join(FURTHER).assign(Fuel="Petrol", MPG=20)
    export["Class"] = export["Class"].replace("Pickup", "4 x 4 pickup")
    export.loc[[1, 3], "Class"], export.loc[0, "Fuel"], export.loc[2, "Fuel"] = "Bus", "Electric", "Diesel"
    draft = drafted(tmp_path, export, sales=SALES, suffix=".xlsx")
    assert guessed(draft, "running_cost") == {"Bus", "Electric Sedan"} and not draft.study.warnings
    assert fit_of(draft, "4 x 4 pickup", "resale_value").units == 12
    petrol, electric, diesel = map(draft.problem.types.get, ["Sedan", "Electric Sedan", "Sedan (diesel)"])
    assert diesel.running_cost == petrol.running_cost
    assert electric.running_cost.of(5, 0) == pytest.approx(0.7 * petrol.running_cost.of(5, 0))
    assert electric.energy_use.of(5, 0) == pytest.approx(3.5 * petrol.energy_use.of(5, 0))


def test_a_sold_unit_that_is_still_in_the_export_is_found_by_its_id(tmp_path, plain):
    gone = SALES.rename(columns={"Description": "Class"})[["Unit", "Class", "Model Year"]]
    export = pd.concat([EXPORT.assign(Status="Active"), gone.assign(Status="Sold")])
    draft = drafted(tmp_path, export, sales=SALES[["Unit", "Sale Date", "Sale Price"]])
    assert draft.problem.types["Pickup"].resale_value == plain.problem.types["Pickup"].resale_value


def test_sales_stay_the_same_money_when_a_guessed_price_is_corrected(tmp_path):
    draft = drafted(tmp_path, EXPORT.drop(columns="Replacement Cost"), sales=SALES)
    types = pd.read_csv(table_path(draft, "types"), dtype=str)
    types.assign(price=types["price"].mask(types["type"] == "Sedan", "90000")).to_csv(
        table_path(draft, "types"), index=False
    )
    before, after = draft.problem.types["Sedan"], read_study(draft.files[0]).problem.types["Sedan"]
    assert after.price.value == 90_000 and after.resale_value == before.resale_value
    assert not guessed(draft, "resale_value")


def test_fitted_figures_can_be_edited_and_their_uncertainty_switched_on(tmp_path):
    draft = drafted(tmp_path, EXPORT, ORDERS, SALES)
    path, types = draft.files[0], pd.read_csv(table_path(draft, "types"), dtype=str)
    assert not draft.study.tests and not draft.problem.scenarios
    types.loc[0, "running_cost"] = "1234"
    types["type"] = types["type"].str.removeprefix("# ")
    types.to_csv(table_path(draft, "types"), index=False)
    path.write_text(path.read_text("utf-8").replace("test_scenarios: 0", "test_scenarios: 200"), "utf-8")
    study = read_study(path)
    assert study.problem.types["Sedan"].running_cost.value == 1234
    assert {(fit.type, fit.figure) for fit in study.fits if not fit.in_use} == {("Sedan", "running_cost")}
    fit, futures = fit_of(draft, "Pickup"), map(study.problem.in_scenario, study.tests.values())
    costs = np.array([future.types["Pickup"].running_cost.of(5, 0) for future in futures])
    assert costs.std() / costs.mean() == pytest.approx(min(fit.errors), rel=0.2)


def test_older_files_may_use_the_new_words_for_their_own_things(small, tmp_path):
    import openpyxl

    assert "van (fitted)" in read_study(small(swap={": van": ": van (fitted)"})).problem.types
    init_problem(tmp_path / "town.xlsx")
    book = openpyxl.load_workbook(tmp_path / "town.xlsx")
    book.create_sheet("fits").append(["type", "units", "what fits it"])
    book["fits"].append(["Van", "many", "a rack"])
    book.save(tmp_path / "town.xlsx")
    assert "is not a sheet that is read" in str(read_study(tmp_path / "town.xlsx").warnings)


def test_a_slip_in_the_tables_of_fits_is_named(small):
    fits = ["fits:", "  - {type: bus, figure: running_cost}", "  - {type: van, figure: running_cost}"]
    assert "'bus' is no type" in str(read_study(small(*fits)).warnings)
    with pytest.raises(FileError, match=r"\(error\): should be from 0 to 5"):
        read_study(small(*fits, "fit_records:", "  - {type: van, figure: running_cost, age: 0, error: 900}"))


FORMS = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y %H:%M",
    "%Y%m%d",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y-%m-%dT%H:%M:%S",
]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.dates(datetime.date(1985, 1, 1), datetime.date(2024, 12, 31)), max_size=6),
    st.sampled_from(FORMS),
)
def test_a_date_is_read_to_the_day(days, form):
    days = [datetime.date(2020, 3, 25), *days]  # this one shows which comes first
    true = [day.year + (day - datetime.date(day.year, 1, 1)).days / 365 for day in days]
    assert moments([day.strftime(form) for day in days]) == pytest.approx(true, abs=1.5 / 365)


def test_amounts_follow_their_columns_decimal_mark():
    assert amounts(["1.234", "12,50", "-3", "(4,5)"]).tolist() == [1234, 12.5, -3, -4.5]
    assert amounts(["1.234", "12.50", 7]).tolist() == [1.234, 12.5, 7]
    assert np.isnan(amounts(["", None, "n/a", "9999999", "1e999"])).all()


def test_a_slip_in_a_column_is_named_and_records_in_another_currency_are_doubted(tmp_path):
    export = EXPORT.join(FURTHER["Maintenance Last Year"])
    export.loc[oldest := export["Model Year"].idxmin(), "Maintenance Last Year"] = 3e6
    draft = drafted(tmp_path, export)
    assert f"Left out of the fit: U{oldest}." in str(draft) and upkeep(draft).max() < 20_000
    yen = ORDERS.assign(**{"Total Cost": 150 * ORDERS["Total Cost"]})
    assert "in the currency of the records" in str(
        drafted(tmp_path, EXPORT.drop(columns="Replacement Cost"), yen)
    )


def test_the_inventory_is_not_taken_for_the_sales_in_its_own_workbook(tmp_path, plain):
    with pd.ExcelWriter(path := tmp_path / "all.xlsx") as book:
        renamed = EXPORT.rename(columns={"Replacement Cost": "Price", "In Service Date": "Date"})
        renamed.to_excel(book, sheet_name="Fleet", index=False)
        SALES.to_excel(book, sheet_name="Sold", index=False)
    draft = drafted(tmp_path, path, sales=path)
    assert draft.problem.types["Pickup"].resale_value == plain.problem.types["Pickup"].resale_value


def test_a_guessed_code_page_shows_no_word_of_the_records(tmp_path):
    ORDERS.assign(Notes="Zébulon").to_csv(tmp_path / "orders.csv", index=False, encoding="cp1252")
    said = str(drafted(tmp_path, EXPORT, tmp_path / "orders.csv"))
    assert "its code page was guessed" in said and "bulon" not in said
