"""One small export, saved in the ways that people save them."""

import csv
import io
from datetime import datetime, timedelta

import openpyxl
import pytest

from scn_agents import InputError, Scenario
from scn_agents.records.sales.reader import read_demand_file
from scn_agents.records.settings import Reading

SITES = ["Köln", "Süd 2"]
DAYS = [datetime(2024, 2, 5) + timedelta(days=t) for t in range(28)]
SALES = [[900 + 25 * t + 0.5 for t in range(28)], [t * 7 % 11 for t in range(28)]]


def wide(date="%Y-%m-%d", number=str, header=("date", *SITES)):
    stamp = date if callable(date) else lambda day: day.strftime(date)
    return [list(header), *([stamp(day), *map(number, sales)] for day, *sales in zip(DAYS, *SALES, strict=True))]


def long(header=("date", "site", "quantity")):
    return [
        list(header),
        *([row[0], site, sale] for row in wide()[1:] for site, sale in zip(SITES, row[1:], strict=True)),
    ]


def hourly(stamp, header):
    rows = [header]
    for day, *sales in zip(DAYS, *SALES, strict=True):
        rows += [[*stamp(day + timedelta(hours=h)), *(sale * (h in (0, 23)) / 2 for sale in sales)] for h in range(24)]
    return rows


def text(rows, separator=",", encoding="utf-8", end="\n", **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return stream.getvalue().encode(encoding)


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def read(tmp_path):
    def network(content, step="1d", sites=SITES, history=0, steps=None, **data):
        (tmp_path / "sales.csv").write_bytes(content)
        chains = [{"demand": {"file": "sales.csv", "column": site, "history": history}} for site in sites]
        return Scenario(step=step, steps=steps, data=data, defaults={"delays": [1], "target": 1}, chains=chains).network

    return network


def series(network):
    return [plan.series.tolist() for plan in network.demands]


TOTALS = [sum(sales) for sales in SALES]
FORMS = {
    "clean": text(wide()),
    **{
        encoding: text(wide(), encoding=encoding, end="\r\n")
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman", "cp850")
    },
    "old line ends": text(wide(), end="\r"),
    "tabs": text(wide(), "\t"),
    "bars": text(wide(), "|"),
    "declared separator": b"sep=;\n" + text(wide(), ";"),
    "all quoted": text(wide(), quoting=csv.QUOTE_ALL),
    "german": text(wide("%d.%m.%Y", german, ["Datum", *SITES]), ";"),
    "quoted decimal commas": text(wide(number=german)),
    "thousands commas": text(wide(number="{:,}".format)),
    "thousands spaces": text(wide(number=lambda value: f"{value:,}".replace(",", "\u202f"))),
    "thousands apostrophes": text(wide(number=lambda value: f"{value:,}".replace(",", "'"))),
    **{
        f"dates {form}": text(wide(form))
        for form in (
            "%m/%d/%Y",
            "%d/%m/%y",
            "%Y/%m/%d",
            "%Y%m%d",
            "%d-%b-%y",
            "%A, %B %d, %Y",
            "%Y-%m-%dT00:00:00Z",
            "%m/%d/%Y 12:00 AM",
        )
    },
    "dates as day counts": text(wide(lambda day: (day - datetime(1899, 12, 30)).days)),
    "case and spaces": text([[f" {cell.upper()} " for cell in row] for row in wide()]),
    "title": text([["Sales, by shop"], ["Exported", "2024-03-09"], [], *wide()]),
    "padded title": text([["Sales", "", ""], ["", "", ""], *wide()], ";"),
    "units row": text([wide()[0], ["", "kg", "kg"], *wide()[1:]]),
    "blank rows": text([line for row in wide() for line in (row, [])]),
    "totals": text([*wide(), ["Total", *TOTALS], ["Source: till"]]),
    "totals without a label": text([*wide(), ["", *TOTALS]]),
    "totals first": text([wide()[0], ["Grand total", *TOTALS], *wide()[1:]]),
    "averages": text([*wide(), ["Average", 1, 2], ["Rows:", 28]]),
    "year, month and day": text(
        [["Year", "Month", "Day", *SITES], *([*row[0].split("-"), *row[1:]] for row in wide()[:0:-1])]
    ),
    "date key": text(wide("%Y%m%d", header=["DateKey", *SITES])),
    "long with prices": text(
        [
            [*row, 2 if i else "Sales price", 9 if i else "Sales"]
            for i, row in enumerate(long(["Date", "Shop", "Total Qty"]))
        ]
    ),
    "hours as 1300": text(hourly(lambda at: [at.date(), at.hour * 100], ["date", "time", *SITES])),
    "header again": text([*wide()[:9], wide()[0], *wide()[9:]]),
    "newest first": text([wide()[0], *wide()[:0:-1]]),
    "more columns": text([[i or "", *row[::-1], "note"] for i, row in enumerate(wide())]),
    "long": text(long()),
    "long by site, newest first": text(
        [long()[0], *sorted(long()[1:], key=lambda row: (row[1], row[0]), reverse=True)]
    ),
    "long with totals": text([["Report"], *long(("Tag", "Filiale", "Menge")), ["Summe", "", sum(TOTALS)]], ";"),
    "dates across": text(zip(*wide(), strict=True)),
    "hours in the date": text(hourly(lambda at: [at], ["time", *SITES])),
    "hours in a column": text(hourly(lambda at: [at.date(), at.hour], ["date", "hour", *SITES])),
    "hours 1 to 24": text(hourly(lambda at: [at.date(), at.hour + 1], ["date", "hour", *SITES])),
    "hours with AM and PM": text(hourly(lambda at: [at.date(), at.strftime("%I:%M %p")], ["date", "from", *SITES])),
    "workbook": workbook(
        [["About"], ["this file"]], [["Sales"], [], *wide(lambda day: day, float), ["Total", *TOTALS]]
    ),
    "workbook, long, as text": workbook(long()),
    "workbook with times": workbook(hourly(lambda at: [at.date(), at.time()], ["date", "time", *SITES])),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(read, form):
    network = read(FORMS[form])
    assert series(network) == SALES
    assert network.demands[0].start == DAYS[0]


def changed(row, column, value):
    rows = wide()
    rows[row - 1][column] = value
    return rows


def with_value(position, value):
    return [SALES[0], [*SALES[1][:position], value, *SALES[1][position + 1 :]]]


@pytest.mark.parametrize(
    ("rows", "row", "setting", "expected"),
    [
        (wide("%d/%m/%Y")[:6], 2, {"date_order": "dmy"}, [sales[:5] for sales in SALES]),
        (changed(5, 2, ""), 5, {"empty": "zero"}, with_value(3, 0)),
        (changed(5, 2, "n/a"), 5, {"empty": "interpolate"}, with_value(3, 4.5)),
        (changed(5, 2, "(4)"), 5, {"returns": "zero"}, with_value(3, 0)),
        (long()[:8] + long()[9:], 10, {"missing": "zero"}, with_value(3, 0)),
        ([*long(), ["2024-02-08", SITES[1], 5]], 58, {"repeated": "sum"}, with_value(3, 15)),
        ([*long(), ["2024-02-08", SITES[1], 5]], 58, {"repeated": "last"}, with_value(3, 5)),
        ([*long(), ["2024-02-08", SITES[1], 5]], 58, {"repeated": "first"}, SALES),
        (wide(number=lambda value: "1,250")[:3], 2, {"decimal": ","}, [[1.25] * 2] * 2),
        (
            [[*row, row[2] if i else "b"] for i, row in enumerate(long(["date", "site", "a"]))],
            1,
            {"quantity_column": "b"},
            SALES,
        ),
        (
            [["2020-01-01" if i else "ship date", *row] for i, row in enumerate(wide())],
            1,
            {"date_column": "date"},
            SALES,
        ),
    ],
)
def test_doubt_names_the_row_and_the_setting_that_resolves_it(read, rows, row, setting, expected):
    with pytest.raises(InputError, match=rf"sales\.csv, row {row}: .*data\.{next(iter(setting))}"):
        read(text(rows))
    assert series(read(text(rows), **setting)) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (text(changed(4, 1, "many")), {}, "row 4: 'many' is not a number"),
        (text(changed(4, 1, "1e99")), {}, "row 4: '1e99' is over the limit"),
        (text(changed(4, 0, "2024-02-30")), {}, "row 4: '2024-02-30' is not a date"),
        (text(changed(2, 0, "2024-02-30")), {}, "row 2: '2024-02-30' is not a date"),
        (text(changed(4, 0, "")), {}, "row 4: the date is empty"),
        (text(wide("day %j")), {}, "row 2: 'day 036' is not a date"),
        (text(wide()).replace(b"900.5", b"900,5"), {}, "row 2: 4 cells under a header of 3"),
        (text(wide()[1:]), {}, "no header"),
        (text(wide()), {"sites": ["Koln"]}, "Did you mean 'Köln'"),
        (text(wide()), {"step": "1h"}, 'Set step = "1d"'),
        (text(wide()), {"steps": 20, "history": 14}, "steps = 20.*too few rows: 14"),
        (text(wide()), {"steps": 1, "history": 28}, "history = 28 leaves nothing"),
        (workbook(wide(), wide()), {}, "data.sheet"),
        (b"PK\x03\x04 broken", {}, "not a readable"),
        (b"", {}, "too few rows"),
        (text(wide("%d %b", header=["Day", *SITES])), {}, "row 2: '05 Feb' is not a date"),
        (b"day,a\n1,5\n2,6\n2,7\n", {"sites": ["a"]}, "row 4: 'a': the step number"),
        (b"day,a\n1,5\n2,6\n4,7\n", {"sites": ["a"]}, "row 4: 'a': the step number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_lone_thousands_mark_is_inferred_from_its_neighbours_with_a_warning(read):
    network = read(b"step;a\n1;900\n2;1.040\n3;870\n4;950\n", sites=["a"])
    assert series(network) == [[900, 1040, 870, 950]]
    assert "row 3: '1.040' was read as 1040" in network.warnings[0]


@pytest.mark.parametrize("content", [b"a\n1,5\n2\n3\n", b"Title\n\na\n1.5\n2\n3\n\n", b"day,a\n3,3\n2,2\n1,1.5\n"])
def test_files_without_dates(read, content):
    assert series(read(content, sites=["a"])) == [[1.5, 2, 3]]


def test_numbered_sites_and_days_that_count_down(read):
    content = b"Day,Bin,Qty\n2,101,5\n1,101,4\n2,102,7\n1,102,6\n"
    assert series(read(content, sites=[101, 102])) == [[4, 5], [6, 7]]


def test_opening_hours_make_whole_days(read):
    rows = [["time", "a"], *([f"2024-01-0{day} {hour}:00", 1] for day in (1, 2) for hour in range(9, 17))]
    assert series(read(text(rows), sites=["a"], missing="zero")) == [[8, 8]]


def test_all_series_are_the_shops_and_the_rest_is_listed(tmp_path):
    rows = [["date", "Total Wine", "Price", "All shops"], *([day.date(), 1, 2, 3] for day in DAYS)]
    (tmp_path / "a.csv").write_bytes(text(rows))
    table = read_demand_file(tmp_path / "a.csv", Reading(), [], None)
    assert table.series == ["Total Wine"]
    assert "not used: 'Price', 'All shops'" in table.description


def test_receipts_are_summed_and_returns_netted(read):
    rows = [["when", "a"], ["2024-01-01 09:13:07", 4], ["2024-01-01 17:40:11", -1], ["2024-01-02 08:00:59", 2]]
    assert series(read(text(rows), sites=["a"], returns="net")) == [[3, 2]]


def test_a_clock_change_with_offsets_has_no_gap(read):
    rows = [["time", "a"], ["2024-03-31T01:00+01:00", 1], ["2024-03-31T03:00+02:00", 2], ["2024-03-31T04:00+02:00", 3]]
    assert series(read(text(rows), step="1h", sites=["a"])) == [[1, 2, 3]]


def test_weeks_and_the_weekday(read):
    network = read(text(wide()[:17]), step="1w")
    assert series(network)[1] == [sum(SALES[1][:7]), sum(SALES[1][7:14])]
    assert "2 of its periods are left out" in network.warnings[0]
    network = read(text(wide()), history=10)
    assert network.clock.weekday(0) == DAYS[10].weekday()
    assert network.mean_demand[1] == pytest.approx(sum(SALES[1][:10]) / 10)


def test_files_are_aligned_by_date(tmp_path):
    (tmp_path / "a.csv").write_bytes(text(wide()[:21]))
    (tmp_path / "b.csv").write_bytes(text([wide()[0], *wide()[4:]]))
    chains = [{"demand": {"file": file, "column": site}} for file, site in zip(["a.csv", "b.csv"], SITES, strict=True)]
    network = Scenario(step="1d", defaults={"delays": [1], "target": 1}, chains=chains).network
    assert series(network) == [sales[3:20] for sales in SALES]
    assert len(network.warnings) == 2
