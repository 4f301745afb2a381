"""Sales exports of every kind, from `init --from` to their series. All are invented."""

import gzip
import io
import json
import shlex
import zipfile
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from helpers import ROOT
from pytest import approx
from test_demand_files import text, workbook

from scn_agents import InputError, Scenario, compare, limits, load_scenario
from scn_agents.records.formats import delimited
from scn_agents.records.sales.reader import read_demand_file
from scn_agents.records.settings import Reading

EXPORTS = ROOT / "tests/exports"
CASES = json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8"))
DAYS = [date(2025, 3, 3) + timedelta(days=t) for t in range(28)]
A, B = [t * 7 % 11 + 2 for t in range(28)], [t * 5 % 13 + 1 for t in range(28)]


def read(content, minutes=None, **settings):
    Path("sales").write_bytes(content)
    file = read_demand_file(Path("sales"), Reading(**settings), [], minutes)
    return {name: record.values.tolist() for name, record in zip(file.series, file.records, strict=True)}


def long(header, *extra, names=("a", "b"), when=lambda t: [DAYS[t]]):
    """When, the extra cells for that step and series, the name and the amount."""
    sold = zip(names, (A, B), strict=True)
    return [
        header,
        *(
            [*when(t), *(cell(t, n) for cell in extra), name, sales[t]]
            for n, (name, sales) in enumerate(sold)
            for t in range(28)
        ),
    ]


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["flags"]]))
def test_each_sample_gives_its_totals_and_runs(cli, case):
    cli("init", "s.toml", "--from", EXPORTS / case["file"], *case["flags"])
    expected = {name: {"total": total, "periods": case["periods"]} for name, total in case["totals"].items()}
    assert json.loads(cli("check", "s.toml", "--json").out)["series"] == expected
    summary = json.loads(cli("compare", "s.toml", "--json", "--no-report").out)["strategies"]
    assert min(entry["fill_rate"] for entry in summary.values()) > 0.7


def months(t):
    return date(2022 + t // 12, t % 12 + 1, 1)


RUSSIAN = ["янв", "фев", "мар", "апр", "май", "июн", "июл", "авг", "сен", "окт", "ноя", "дек"]
SPANISH = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]
SAME_SERIES = {
    "a price and a number beside the units": long(
        ["Datum", "Preis", "Belegnr", "Filiale", "Stück"], lambda t, n: 2.5, lambda t, n: 9 + 2 * t + n
    ),
    "weather in French": long(
        ["Date", "Température", "Férié", "Magasin", "Vendus"], lambda t, n: t % 9, lambda t, n: t % 2
    ),
    "headings in no known language": long(["Päivä", "Myymälä", "Määrä"]),
    "a unit cost without a known heading": long(["Päivä", "Hinta", "Myymälä", "Määrä"], lambda t, n: 4 + n),
    "a region and a weekday": long(
        ["date", "region", "weekday", "store", "qty"], lambda t, n: "north", lambda t, n: DAYS[t].strftime("%a")
    ),
    "a number and a name": long(["date", "store_id", "store_name", "units"], lambda t, n: 100 + n),
    "year and week in German": long(
        ["Jahr", "KW", "Lager", "Menge"], when=lambda t: (date(2020, 11, 2) + timedelta(weeks=t)).isocalendar()[:2]
    ),
    "year and month by name": long(
        ["Año", "Mes", "Tienda", "Cantidad"], when=lambda t: [months(t).year, SPANISH[t % 12]]
    ),
    **{
        f"months as {form}": long(["Month", "Item", "Demand"], when=lambda t, form=form: [months(t).strftime(form)])
        for form in ("%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m")
    },
    "numbered steps as ds": long(["ds", "unique_id", "y"], when=lambda t: [t + 1]),
    "dates across, with a total and a title": [
        ["Sales"],
        ["Shop", "Manager", *(day.strftime("%d.%m.%Y") for day in DAYS), "Total"],
        ["a", "x", *A, sum(A)],
        ["b", "y", *B, sum(B)],
        ["Total", "", *np.add(A, B), sum(A + B)],
    ],
    "weeks across, newest first": [
        ["SKU", "Lead time", *(f"Week {28 - t}" for t in range(28))],
        ["a", 3, *A[::-1]],
        ["b", 4, *B[::-1]],
    ],
    "bare numbers across": [["Product", *range(1, 29)], ["a", *A], ["b", *B]],
    "months across, under their years": [
        ["", *(months(t).year if t % 12 == 0 else "" for t in range(28))],
        ["Item", *(months(t).strftime("%b") for t in range(28))],
        ["a", *A],
        ["b", *B],
    ],
    "month names in Russian": [
        ["Товар", *(f"{RUSSIAN[t % 12]} {months(t).year}" for t in range(28))],
        ["a", *A],
        ["b", *B],
    ],
    "receipts in Italian": [
        ["Data", "Scontrino", "Articolo", "Prezzo"],
        *(
            [DAYS[t], f"{t}-{k}", name, 1.5]
            for name, sales in (("a", A), ("b", B))
            for t in range(28)
            for k in range(sales[t])
        ),
    ],
    "order lines": [
        ["Order ID", "Created at", "Customer", "Product", "Quantity", "Total"],
        *(
            [f"#{t}{k}", f"{DAYS[t]} 1{k}:{t:02}:07 +0100", f"c{t % 5}", name, amount, 9.9]
            for t in range(28)
            for name, sales in (("a", A), ("b", B))
            for k, amount in enumerate([1, sales[t] - 1])
        ),
    ],
    "UTC stamps of local midnights": long(
        ["timestamp", "site", "units"],
        when=lambda t: [(datetime(2025, 3, 16, 23, tzinfo=UTC) + timedelta(days=t, hours=-(t > 13))).isoformat()],
    ),
}


@pytest.mark.parametrize("kind", SAME_SERIES)
def test_other_files_of_the_same_kinds(kind):
    assert read(text(SAME_SERIES[kind])) == {"a": A, "b": B}


def test_a_row_for_each_year_with_the_months_across():
    header = ["Item", "Year", *(months(t).strftime("%B") for t in range(12))]
    assert read(
        text([header, ["a", 2023, *A[:12]], ["b", 2023, *B[:12]], ["a", 2024, *A[12:24]], ["b", 2024, *B[12:24]]])
    ) == {"a": A[:24], "b": B[:24]}


def test_the_place_comes_first_and_a_numeric_code_names_a_series():
    rows = long(["date", "item", "store", "sales"], lambda t, n: 7, names=(1, 2))
    assert list(read(text(rows + [[day, 8, store, sales] for day, _, store, sales in rows[1:]]))) == [
        "1 / 7",
        "2 / 7",
        "1 / 8",
        "2 / 8",
    ]
    assert read(text(long(["Päivä", "Tunnus", "Määrä"], names=(11, 12)))) == {"11": A, "12": B}


@pytest.mark.parametrize(
    "rows",
    [
        [["date", "temperature"], *zip(DAYS, A, strict=True)],
        [["date", "visitors", "sales"], *zip(DAYS, A, B, strict=True)],
        long(["date", "store", "revenue"]),
        long(["date", "x", "store", "z"], lambda t, n: t % 7),
    ],
)
def test_where_no_column_is_plainly_demand_it_stops(rows):
    with pytest.raises(InputError, match=r"data\.quantity_column"):
        read(text(rows))


def test_all_questions_come_at_once_with_a_command_that_answers_them(cli):
    rows = long(["date", "x", "shop", "z"], lambda t, n: t % 3 + 2, when=lambda t: [DAYS[t].strftime("%d/%m/%Y")])
    rows = [rows[0], *rows[1:4], *rows[5:9], rows[8], [*rows[9][:1], -1, "a", 1]]
    Path("my sales.csv").write_bytes(text(rows))
    message = cli("init", "s.toml", "--from", "my sales.csv", status=2).err
    assert [
        key
        for key in ("date_order", "quantity_column", "returns", "repeated", "missing")
        if f"Set data.{key}" not in message
    ] == []
    cli(*shlex.split(message.splitlines()[-1])[1:])
    assert load_scenario("s.toml").flat.demands[0].series.tolist() == [2, 3, 4, 0, 3, 4, 2, 6, 0]


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        ("cp1251", "date,shop,qty", ("Север", "Юг")),
        ("cp1253", "date,shop,qty", ("Αθήνα", "Πάτρα")),
        ("cp1253", "Ημερομηνία,Κατάστημα,Ποσότητα", ("ΑΘΗΝΑ", "Βόλος")),
        ("cp1250", "date,shop,qty", ("Łódź", "Plzeň")),
        ("cp1254", "date,shop,qty", ("Kadıköy", "Beşiktaş")),
        ("cp1252", "date,shop,qty", ("Zürich", "Orléans")),
        ("cp932", "日付,店舗,数量", ("東京", "さいたま")),
        ("gb18030", "日期,门店,数量", ("北京", "上海")),
    ],
)
def test_code_pages(encoding, header, names):
    assert read(text(long(header.split(","), names=names), encoding=encoding)) == dict(zip(names, (A, B), strict=True))
    tables = "".join(f'[[sites]]\nname = "{name}"\ndelay = 1\ndemand = {{ mean = 1 }}\n' for name in names)
    Path("s.toml").write_bytes(f"# {header}\n{tables}".encode(encoding))
    assert load_scenario("s.toml").flat.names == names


def test_a_weekday_on_which_all_are_closed_is_zero_and_a_late_shop_is_planned_from_its_group(caplog):
    rows = [
        row
        for row in long(["date", "shop", "qty"])
        if row[0] == "date" or (row[0].weekday() < 6 and (row[1] == "a" or row[0] >= DAYS[15]))
    ]
    Path("sales.csv").write_bytes(text(rows))

    def plans(history):
        series = {"delay": 1, "demand": {"file": "sales.csv", "history": history}}
        scenario = Scenario(step="1d", series=series)
        assert Scenario(**scenario.to_dict()).flat.mean_demand == approx(scenario.flat.mean_demand)
        return scenario.flat.mean_demand

    assert plans(14) == approx([sum(A[:6] + A[7:13]) / 14] * 2)
    assert plans(21)[1] == approx(sum(B[15:20]) / 6)


def test_periods_without_stock_teach_no_plan_and_no_forecast():
    sales = [0 if 8 <= t < 12 or 20 <= t < 24 else 10 for t in range(28)]
    Path("sales.csv").write_bytes(text([["date", "a"], *zip(DAYS, sales, strict=True)]))
    Path("flags.csv").write_bytes(
        text([["date", "left"], *((day, bool(sold)) for day, sold in zip(DAYS, sales, strict=True))])
    )
    demand = {"file": "sales.csv", "column": "a", "history": 14, "in_stock": "flags.csv", "in_stock_column": "left"}
    scenario = Scenario(step="1d", sites=[{"name": "a", "delay": 1, "demand": demand}])
    assert (scenario.flat.mean_demand[0], scenario.flat.demands[0].replay.tolist()) == (10, sales[14:])
    assert compare(scenario, ["projected", "adaptive", "order-up-to"], 1).summary["fill_rate"].tolist() == approx(
        [1] * 3
    )


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"export/{name}.csv", content)
    return stream.getvalue()


def test_archives_and_parquet_keep_to_the_limits(monkeypatch):
    content = text(long(["date", "shop", "qty"]))
    with pytest.raises(InputError, match=r"data\.member.*one\.csv, export/two\.csv"):
        read(zipped(one=b"x", two=content))
    assert read(zipped(one=b"x", two=content), member="two.csv") == read(gzip.compress(content)) == {"a": A, "b": B}
    table = pd.DataFrame({"a": np.array(A) / 8, "b": B}, index=pd.DatetimeIndex(DAYS, name="day", tz="Europe/Berlin"))
    assert read(table.to_parquet()) == {"a": [amount / 8 for amount in A], "b": B}
    monkeypatch.setattr(limits, "DATA_BYTES", 10**6)
    for packed in (gzip.compress(b"1\n" * 10**6) + gzip.compress(b"1\n"), zipped(one=b"1\n" * 10**6)):
        with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
            read(packed)
    monkeypatch.setattr(limits, "DATA_ROWS", 20)
    for large in (content * 2, table[1:].to_parquet()):
        with pytest.raises(InputError, match="over 20 rows"):
            read(large)


def test_a_large_file_reads_like_a_small_one(monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"time": pd.Timestamp("2025-01-13") + pd.to_timedelta(np.sort(rng.integers(0, 20 * 86400, 30_000)), "s")}
    )
    table = table.assign(
        item=rng.choice(["a", 'b "x", y'], 30_000), note=rng.choice(["", "two\nlines"], 30_000, p=[0.9999, 0.0001])
    )
    table["qty"] = rng.integers(1, 10**6, 30_000) / 10**4
    expected = table.groupby(["item", table["time"].dt.date])["qty"].sum()
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 2**16)
    content = (
        table.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S").encode() + b"\nTotal;;;1\n"
    )
    assert read(content) == {item: approx(expected[item].tolist()) for item in set(table["item"])}
    assert read(table.assign(time=table["time"].astype("datetime64[s]").astype(int)).to_csv(index=False).encode())[
        "a"
    ] == approx(expected["a"].tolist())
    with pytest.raises(InputError, match=f"row {len(content.splitlines())}: 'x' is not a number"):
        read(content.replace(b"Total;;;1", b"13.01.2025 10:00:00;a;;x"))


def test_formulas_without_a_value_are_named_as_such():
    def written(value):
        stream = io.BytesIO()
        with xlsxwriter.Workbook(stream) as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(long(["date", "shop", "qty"])):
                sheet.write_row(row, 0, [str(cells[0]), *cells[1:]])
                if row > 28:
                    sheet.write_formula(row, 2, f"=C{row - 27}", None, value(cells[2]))
        return stream.getvalue()

    assert read(written(lambda amount: amount - 1)) == {"a": A, "b": [amount - 1 for amount in B]}
    uncalculated = [
        row if n < 20 else [f"=A{n}+1", row[1], f"=C{n}"] for n, row in enumerate(long(["date", "shop", "qty"]))
    ]
    for content, row in ((written(lambda amount: 0), 30), (workbook(uncalculated), 21)):
        with pytest.raises(InputError, match=f"row {row}: .*formulas without a value.*recalculate"):
            read(content)


def test_drifting_times_are_rounded_and_merged_cells_filled():
    start = datetime(2025, 3, 3)
    assert read(
        workbook([["time", "a"], *([start + timedelta(hours=t, milliseconds=-(t > 10)), A[t]] for t in range(28))])
    ) == {"a": A}
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["date", "shop", "qty"])
    for t, day in enumerate(DAYS):
        book.active.append([day, "a", A[t]])
        book.active.append([None, "b", B[t]])
        book.active.merge_cells(f"A{2 * t + 2}:A{2 * t + 3}")
    book.save(stream)
    assert read(stream.getvalue()) == {"a": A, "b": B}
    assert read(text(book.active.values), blank_labels="above") == {"a": A, "b": B}
    book.active.merge_cells("C2:C3")
    book.save(stream := io.BytesIO())
    with pytest.raises(InputError, match="row 3: a quantity is merged"):
        read(stream.getvalue())


def test_days_sum_to_calendar_months():
    values = [["date", "a"], *([date(2024, 1, 20) + timedelta(days=t), 1] for t in range(105))]
    Path("sales.csv").write_bytes(text(values))
    scenario = Scenario(step="1mo", series={"delay": 1, "demand": {"file": "sales.csv"}})
    assert scenario.flat.demands[0].series.tolist() == [29, 31, 30]
    assert Scenario(**scenario.to_dict()).flat.clock == scenario.flat.clock


def test_depot_makes_a_tree_for_each_product(cli):
    cli("init", "s.toml", "--from", EXPORTS / "till.csv", "--depot")
    network = load_scenario("s.toml").flat
    assert network.tree_names == ("depot / Loaf", "depot / Scone")
    assert network.names[:3] == ("depot / Loaf", "Harbour / Loaf", "Station / Loaf")


def test_many_series_stay_short_and_can_be_changed_by_name(cli):
    Path("sales.csv").write_bytes(
        text([["Store", "Product", *DAYS], *([s, p, *A] for s in range(20) for p in range(3))])
    )
    cli("init", "s.toml", "--from", "sales.csv", "--depot")
    assert len(Path("s.toml").read_text().splitlines()) < 30
    scenario = load_scenario("s.toml", {"sites.0 / 1.delay": 4}).with_values({"series.depot.delay": 3})
    delays = dict(zip(scenario.flat.names, scenario.flat.forest.delays, strict=True))
    assert (len(delays), delays["0 / 1"], delays["0 / 2"], delays["depot / 2"]) == (63, 4, 1, 3)
    assert set(scenario.with_values({"sites.*.target": 7}).flat.target) == {7}
    assert "Did you mean" in cli("check", "s.toml", "--set", "sites.0 / 11.target=1", status=2).err


def test_larger_drawn_networks_behave_like_small_ones(cli):
    def capmae(chains):
        cli("init", f"{chains}.toml", "--chains", chains)
        scenario = load_scenario(f"{chains}.toml", {"design.method": "riccati", "design.gamma_bound": None})
        return compare(scenario, ["dcc-c"], 8, ripple=False).summary["capmae"].iloc[0]

    assert capmae(20) < 1.5 * capmae(6)
