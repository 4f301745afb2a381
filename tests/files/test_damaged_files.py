"""Files with a fault or in a rare form: each is read rightly, or the row is named. All are invented."""

import csv
import io
import uuid
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from test_demand_files import text
from test_exports import DAYS, A, B, long, read
from test_misreads import warnings

from scn_agents import InputError, limits
from scn_agents.experiments.folder import to_csv
from scn_agents.records.formats import delimited
from scn_agents.records.formats.opening import open_sheets
from scn_agents.records.lists.stock import read_site_stocks
from scn_agents.records.moments import as_text
from scn_agents.records.sales.reader import read_demand_file
from scn_agents.records.settings import Reading

BOTH = {"a": A, "b": B}
HEADER = ["Date", "Store", "Qty"]


def receipts(days=28):
    return [f"{DAYS[0] + timedelta(t)} 10:{n:02}:{t % 60:02},cake,2,ok" for t in range(days) for n in range(3)]


def joined(lines):
    return "\n".join(["Time,Product,Qty,Note", *lines, ""]).encode()


@pytest.mark.parametrize("later", ["ok", '12" cake', 'cake 12"', '"quoted"'])
@pytest.mark.parametrize(("at", "distance"), [(0, 1), (10, 40), (82, 1)])
def test_an_unclosed_quote_is_named(at, distance, later):
    lines = receipts()
    lines[at] = lines[at].replace("ok", '"rush')
    lines[at + distance] = lines[at + distance].replace("ok", later)
    with pytest.raises(InputError, match=f"row {at + 2}: a quote in .*rush.* is not closed"):
        read(joined(lines))


def test_quotes_are_judged_alike_wherever_a_large_file_is_cut(monkeypatch):
    monkeypatch.setattr(delimited, "_FIRST_BYTES", 150)
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 150)
    for at in range(70, 84):
        lines = receipts()
        lines[at - 1] = lines[at - 1].replace("ok", '12" tin')
        closed = [*lines[:at], lines[at].replace("ok", '"Flat 2, Mill Lane\nLeeds, LS1, ""UK"", 4"'), *lines[at + 1 :]]
        assert read(joined(closed)) == {"cake": [6] * 28}
        lines[at] = lines[at].replace("ok", '"rush')
        with pytest.raises(InputError, match=f"row {at + 2}: a quote"):
            read(joined(lines))


def test_an_unclosed_quote_is_named_before_more_text_than_a_cell_holds():
    with pytest.raises(InputError, match="row 2: a quote"):
        read(joined(['2025-03-03 09:00:01,"cake,1,ok', *receipts(2000)]))


@pytest.mark.parametrize("far", ["2204-03-05", "1900-01-01", "9999-12-31", "2026-03-05", "2024-03-05"])
def test_far_dates_are_named_and_can_be_left_out(far):
    lines = receipts()
    content = joined([*lines[:5], f"{far} 10:00:01,cake,9,ok", *lines[5:]])
    with pytest.raises(InputError, match=f"{far} in row 7 lies far .* 2025-03-03 to 2025-03-30") as raised:
        read(content)
    assert raised.value.settings == {"data.far_dates": "skip"}
    assert read(content, far_dates="skip") == {"cake": [6] * 28}


def test_far_dates_on_both_sides_across_the_columns_and_kept():
    with pytest.raises(InputError, match="1900-01-01 in row 58, 2204-01-01 in row 59 lie"):
        read(text([*long(HEADER), ["1900-01-01", "a", 1], ["2204-01-01", "b", 1]]))
    assert read(text([["Store", *DAYS, "2204-01-01"], ["a", *A, 1], ["b", *B, 1]]), far_dates="skip") == BOTH
    kept = read(joined([*receipts(), "2026-03-05 10:00:01,cake,9,ok"]), far_dates="keep")["cake"]
    assert (len(kept), sum(kept)) == (368, 177)


def test_a_second_season_and_rare_sales_are_not_far():
    season = receipts()
    assert sum(read(joined(season + [line.replace("2025", "2026") for line in season]))["cake"]) == 336
    rare = [f"{DAYS[0] + timedelta(t)} 10:00:{t % 60:02},cake,1,ok" for t in (0, 41, 70, 200, 231, 640)]
    assert sum(read(joined(rare))["cake"]) == 6


def parquet(table):
    stream = io.BytesIO()
    pq.write_table(pa.table(table), stream)
    return stream.getvalue()


def frame():
    return pd.DataFrame(long(HEADER)[1:], columns=HEADER)


@pytest.mark.parametrize(
    ("kind", "first"), [(pa.decimal128(38, 0), 10**30), (pa.decimal128(38, 9), 10**20), (pa.float64(), 10**15)]
)
def test_long_codes_in_parquet_stay_apart(kind, first):
    codes = pa.array([Decimal(first + n) for n in (1, 2) for _ in DAYS]).cast(kind)
    content = parquet({"Date": DAYS * 2, "SKU": codes, "Qty": [Decimal(n) / 2 for n in A + B]})
    assert read(content) == {str(first + 1): [n / 2 for n in A], str(first + 2): [n / 2 for n in B]}


@pytest.mark.parametrize(("frequency", "start"), [("D", "2025-03-05"), ("W", "2025-03-03"), ("M", "2025-03")])
@pytest.mark.parametrize("as_index", [False, True])
def test_pandas_periods_are_dates(frequency, start, as_index):
    table = pd.DataFrame({"date": pd.period_range("2025-03-05", periods=28, freq=frequency), **BOTH})
    assert read((table.set_index("date") if as_index else table).to_parquet()) == BOTH
    record = read_demand_file(Path("sales"), Reading(), [], None).records[0]
    assert as_text(record.first, monthly=frequency == "M") == start


INDEXED = {
    "unnamed dates": lambda: pd.DataFrame(BOTH, index=pd.DatetimeIndex(DAYS)),
    "shuffled": lambda: frame().sample(frac=1, random_state=0),
    "shuffled and wide": lambda: pd.DataFrame({"Date": DAYS, **BOTH}).sample(frac=1, random_state=0),
    "shuffled without dates": lambda: pd.DataFrame(BOTH).sample(frac=1, random_state=0),
    "two unnamed levels": lambda: frame().set_index(["Date", "Store"]).rename_axis([None, None]),
    "unnamed shops": lambda: pd.DataFrame([A, B], index=["a", "b"], columns=list(map(str, DAYS))),
}


@pytest.mark.parametrize("form", INDEXED)
def test_a_pandas_index(form):
    assert read(INDEXED[form]().to_parquet()) == BOTH


def test_a_named_index_that_is_stored_as_a_range():
    table = pd.DataFrame([A, B], index=pd.RangeIndex(101, 103, name="Store"), columns=list(map(str, DAYS)))
    assert read(table.to_parquet()) == {"101": A, "102": B}


@pytest.mark.parametrize("start", ["2024-10-26 12:00", "2024-03-30 12:00"])
def test_hours_with_a_time_zone_across_a_change_of_the_clocks(start):
    hours = pd.date_range(start, periods=28, freq="h", tz="Europe/Berlin")
    assert read(pd.DataFrame({"time": hours, **BOTH}).to_parquet(), minutes=60) == BOTH


def test_binary_columns():
    hashes = [uuid.UUID(int=2**127 + n).bytes for n in range(56)]
    assert read(frame().assign(Store=[b"a"] * 28 + [b"b"] * 28, hash=hashes).to_parquet()) == BOTH
    by_code = read(frame().assign(Store=[b"\xff\x00"] * 28 + [b"\xff\x01"] * 28).to_parquet())
    assert by_code == {"0xff00": A, "0xff01": B}


def test_a_header_styled_to_the_last_column(monkeypatch):
    monkeypatch.setattr(limits, "DATA_CELLS", 1000)
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in long(HEADER):
        book.active.append(row)
    book.active["XFD1"].font = openpyxl.styles.Font(bold=True)
    book.save(stream)
    assert read(stream.getvalue()) == BOTH
    assert read(text(long(HEADER + [""] * 16_381))) == BOTH


@pytest.mark.parametrize("encoding", ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"])
def test_unicode_without_a_mark(encoding):
    assert read(text(long(HEADER, names=("Köln", "東京🍰")), encoding=encoding)) == {"Köln": A, "東京🍰": B}


@pytest.mark.parametrize(("encoding", "names"), [("gbk", ("北京", "广州")), ("cp949", ("서울", "부산"))])
def test_a_code_page_in_doubt_shows_a_name(encoding, names):
    content = text(long(HEADER, names=names), encoding=encoding)
    Path("sales").write_bytes(content)
    for settings, expected in ((Reading(encoding=encoding), []), (Reading(), names)):
        file = read_demand_file(Path("sales"), settings, expected, None)
        assert (file.series, file.warnings) == (list(names), [])
    assert "code page is in doubt" in warnings()
    assert names[0] in warnings()


def test_a_code_page_that_nothing_rivals_gives_no_warning():
    assert read(text(long(HEADER, names=("Köln", "Zürich")), encoding="cp1252")) == {"Köln": A, "Zürich": B}
    assert warnings() == ""


@pytest.mark.parametrize(
    "names", [["x;=y"], ["x;=y", "a;b", "c|d"], ["=a;+b;'-c", "'@d", "p\t=q", "r\n-s", 'x; "=y"', "'t", "t"]]
)
def test_names_survive_from_our_own_csv_into_the_stock_file(names):
    Path("stock.csv").write_bytes(to_csv(pd.DataFrame({"site": names, "stock": range(len(names))})[::-1]))
    (grid,) = open_sheets(Path("stock.csv"), "stock", Reading(), names).values()
    stocks = read_site_stocks(grid, names, np.ones(len(names), dtype=int))
    assert stocks.stock.tolist() == list(range(len(names)))


def in_periods(per_year, form="{}"):
    def when(t):
        return [2019 + (t + 3) // per_year, form.format((t + 3) % per_year + 1)]

    return long(["Year", "Period", "Store", "Qty"], when=when)


@pytest.mark.parametrize("form", ["{}", "P{:02}", "Period {}"])
def test_thirteen_periods_are_steps_of_four_weeks_also_through_a_year_of_53(form):
    assert read(text([*in_periods(13, form), ["Total", "", "", 1]], quoting=csv.QUOTE_ALL)) == BOTH
    file = read_demand_file(Path("sales"), Reading(), [], None)
    assert file.minutes == 4 * 7 * 24 * 60
    assert as_text(file.records[0].span[1]) == str(date.fromisocalendar(2021, 21, 1))  # the end of period 5
    assert "four weeks each" in warnings()


def test_twelve_periods_are_months_and_fewer_are_asked_about():
    assert read(text(in_periods(12))) == BOTH
    assert "read as the months" in warnings()
    with pytest.raises(InputError, match=r"data\.periods_per_year = 13 or 12"):
        read(text(in_periods(13)[:7]))
    assert read(text(in_periods(13)[:7]), periods_per_year=13) == {"a": A[:6]}
    with pytest.raises(InputError, match="row 12: period '14' is not from 1 to 13"):
        read(text(in_periods(14)))


def test_thirteen_periods_across_the_columns():
    rows = [["Store", "Year", *(f"P{n}" for n in range(1, 14))], ["a", 2021, *A[13:26]], ["a", 2020, *A[:13]]]
    assert read(text(rows)) == {"a": A[:26]}
