"""Time and memory of reading large exports, and of refusing those past the limits."""

import gzip
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from support.commands import command
from support.targets import finish, show

from scn_agents import limits


def daily(rows: int) -> pd.DataFrame:
    """A thousand days of many products in twenty shops."""
    row, rng = np.arange(rows), np.random.default_rng(0)
    days = pd.date_range("2022-01-01", periods=1000).strftime("%Y-%m-%d")
    series = row % (rows // 1000)
    return pd.DataFrame(
        {
            "Date": pd.Categorical.from_codes(row // (rows // 1000), days),
            "Store": pd.Categorical.from_codes(series % 20, [f"shop {n}" for n in range(20)]),
            "Product": 1000 + series // 20,
            "Qty": rng.poisson(12, rows),
            "Price": rng.integers(100, 2000, rows) / 100,
        }
    )


def receipts(rows: int) -> pd.DataFrame:
    """Nearly every row has a time of its own."""
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2022-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 1000 * 86400, rows)), "s")
    items = pd.Categorical.from_codes(rng.integers(0, 200, rows), [f"item {n}" for n in range(200)])
    return pd.DataFrame(
        {"Receipt No": np.arange(rows) // 2, "Time": times, "Item": items, "Qty": rng.integers(1, 5, rows)}
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for make in (daily, receipts):
            seconds = []
            for rows in (10**6, 10**7):
                make(rows).to_csv(Path(folder, "sales.csv"), index=False)
                _, total, megabytes = command(folder, "init", "s.toml", "--from", "sales.csv", "--force")
                seconds.append(total)
                met = total <= 6 and megabytes <= 500 if rows == 10**6 else total <= 12 * seconds[0]
                target = "6 s and 500 MB" if rows == 10**6 else "12 times that"
                show(f"init, {rows:,} rows of {make.__name__} sales", f"{total:.1f} s, {megabytes:.0f} MB", met, target)
        lines = b"2024-01-01,1\n" * 10**6
        with (
            gzip.open(Path(folder, "large.gz"), "wb", 1) as packed,
            zipfile.ZipFile(Path(folder, "large.zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("a.csv", "w") as member,
        ):
            for _ in range(limits.DATA_BYTES // len(lines) + 1):
                packed.write(lines)
                member.write(lines)
        Path(folder, "large.csv").write_bytes(lines * (limits.DATA_ROWS // 10**6 + 1))
        for name in ("large.csv", "large.gz", "large.zip"):
            _, total, _ = command(folder, "init", "s.toml", "--from", name, "--force", status=2)
            show(f"refusing {name}", f"{total:.1f} s", total <= 5, "at most 5")


if __name__ == "__main__":
    main()
    finish()
