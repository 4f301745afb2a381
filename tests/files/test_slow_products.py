"""Long files that list a product only on the days on which it sold."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from test_demand_files import text
from test_exports import read

from scn_agents import InputError
from scn_agents.records.periods import CLOSED, UNOPENED
from scn_agents.records.sales.reader import read_demand_file
from scn_agents.records.settings import Reading

START = date(2024, 1, 1)
SALES = np.vstack([np.arange(200) % 7 + 3, np.random.default_rng(0).poisson(0.2, (30, 200))])


def export(sales, time=""):
    rows = [[f"{START + timedelta(int(t))}{time}", f"p{n}", sales[n, t]] for n, t in np.argwhere(sales)]
    return [["Date", "Product", "Qty"], *rows]


def as_read(rows, names=(), **settings):
    Path("sales").write_bytes(text(rows))
    return read_demand_file(Path("sales"), Reading(**settings), names, None)


def marked(record):
    return (0, 0) if record.unknown is None else tuple(record.unknown[:, [UNOPENED, CLOSED]].sum(axis=0))


def test_days_without_a_row_are_zero_with_one_note():
    file = as_read(export(SALES))
    assert np.array_equal([record.values for record in file.records], SALES)
    (note,) = file.warnings
    assert f"({(SALES == 0).sum():,} such cases)" in note
    assert np.array_equal(as_read(export(SALES), ["p4"]).records[0].values, SALES[4])


@pytest.mark.parametrize("zero", [0, "0.00", "-0"])
def test_a_file_with_a_zero_is_asked_about_with_the_true_count(zero):
    rows = export(SALES)
    rows[1][2] = zero
    for names, settings in ((["p4"], {}), ([], {"where": {"Product": "p4"}})):
        with pytest.raises(InputError, match=r"data\.missing"):
            as_read(rows, names, **settings)
    sold_at_both_ends = SALES.copy()
    sold_at_both_ends[:, [0, -1]] = 1
    rows = export(sold_at_both_ends)
    rows[1][2] = zero
    with pytest.raises(InputError, match=rf"\({(sold_at_both_ends == 0).sum():,} such cases\)"):
        as_read(rows)


def test_a_day_that_the_whole_file_lacks_is_asked_about_and_only_it_is_interpolated():
    sales = SALES * (np.arange(200) != 100)
    with pytest.raises(InputError, match=r"2024-04-10 is missing .*\(31 such cases\)\. Set data\.missing"):
        as_read(export(sales))
    expected = sales.astype(float)
    expected[:, 100] = (sales[:, 99] + sales[:, 101]) / 2
    assert np.array_equal(list(read(text(export(sales)), missing="interpolate").values()), expected)


@pytest.mark.parametrize(("time", "settings"), [("", {}), ("", {"missing": "zero"}), (" 10:00:07", {})])
def test_only_improbable_gaps_at_the_ends_are_marked(time, settings):
    sales = np.zeros((7, 200), dtype=int)
    sales[0] = 5
    sales[1, :-13] = sales[2, :-14] = sales[3, 190:] = 5
    sales[4, 100] = sales[5, 100:102] = sales[6, 60:140:20] = 1
    rows = export(sales, time)
    if time:
        rows.append([f"{START} 11:13:00", "p0", 1])
    expected = [(0, 0), (0, 0), (0, 14), (190, 0), (0, 0), (0, 0), (0, 0)]
    assert list(map(marked, as_read(rows, **settings).records)) == expected


def test_empty_cells_at_the_end_are_a_closure_unless_they_stand_for_zeros():
    rows = [["Date", "a", "b"], *([START + timedelta(t), 5, 4 if t < 55 else ""] for t in range(60))]
    assert marked(as_read(rows, missing="zero").records[1]) == (0, 5)
    assert marked(as_read(rows, empty="zero").records[1]) == (0, 0)


def test_steady_slow_products_are_not_taken_as_closed():
    rng = np.random.default_rng(1)
    sales = rng.poisson(rng.uniform(0.02, 0.3, (1500, 1)), (1500, 730))
    records = as_read(export(sales)).records
    assert np.array_equal([record.values for record in records], sales)
    assert sum(any(marked(record)) for record in records) <= 0.005 * 1500
