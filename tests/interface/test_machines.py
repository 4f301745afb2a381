"""What goes wrong on users' machines: locked files, damaged or full caches, spreadsheets and other shells."""

import csv
import errno
import io
import os
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import small, tree

from scn_agents import compare, load_results, second_process
from scn_agents.cli import output
from scn_agents.control import cache
from scn_agents.experiments.folder import to_csv
from scn_agents.scenario.file.writing import to_toml


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("locked", ["manifest.json", "tables/summary.csv", "designs/gcc.json", "tables/sites.csv"])
def test_a_locked_file_loses_neither_the_old_results_nor_the_new(cli, monkeypatch, locked):
    compare(small(), ["gcc"], 2).save("out")
    before = contents("out")
    for name in ("replace", "rename", "unlink"):

        def refuse(*paths, real=getattr(os, name), **options):  # noqa: B008
            if Path("out", locked) in map(Path, paths):
                raise PermissionError(errno.EACCES, "The file is in use")
            return real(*paths, **options)

        monkeypatch.setattr(os, name, refuse)
    Path("small.toml").write_text(to_toml(small().to_dict()))
    said = cli("compare", "small.toml", "--strategies", "lssc", "--runs", 3, "--out", "out", "--force", status=1).err
    assert f"{Path('out', locked)} cannot be replaced" in said
    assert str(Path("out/new-1")) in said
    assert {path: content for path, content in contents("out").items() if path.parts[0] != "new-1"} == before
    assert (load_results("out").runs, load_results("out/new-1").runs) == (2, 3)


def test_no_folder_on_the_way_is_private(monkeypatch):
    modes, make = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or make(path, mode))
    compare(small(), ["lssc"], 1).save("out")
    assert modes
    assert all(mode & stat.S_IROTH for mode in modes)


@pytest.mark.parametrize("name", ["Köln;=1+1", "=1+1", "a; @b", 'a;"+1', "a\t-1", "a\n=1"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_is_a_formula_under_any_list_separator(name, separator):
    text = to_csv(pd.DataFrame({"strategy": ["lssc"], name: [name]})).decode()
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in cells)


def test_only_the_new_files_have_a_byte_order_mark():
    compare(tree(sites__2__name="Köln"), ["base-stock"], 1).save("out")
    marked = {path.stem for path in Path("out/tables").glob("*.csv") if path.read_bytes().startswith(b"\xef\xbb\xbf")}
    assert marked == {"sites"}
    assert "Köln" in set(pd.read_csv("out/tables/sites.csv")["site"])


@pytest.mark.parametrize(
    ("system", "expected"),
    [("posix", r"""check 'C:\my shops\a.toml' 'R&D' x=1"""), ("nt", r'check "C:\my shops\a.toml" "R&D" x=1')],
)
def test_hints_are_quoted_for_the_system(monkeypatch, system, expected):
    monkeypatch.setattr(output, "os", type("os", (), {"name": system}))
    assert output.command_line("check", r"C:\my shops\a.toml", "R&D", "x=1") == expected


def test_the_design_cache_drops_what_was_used_longest_ago(monkeypatch, tmp_path):
    monkeypatch.setenv("SCN_AGENTS_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", 500_000)
    Path("mine.json").write_text("{}")
    for number in range(30):
        store = cache.Cache()
        store.put(number, "x" * 50_000)
        os.utime(store._path(number), (number, number))
        assert store.get(0)
        assert sum(map(len, contents(".").values())) <= 500_000
    assert [bool(store.get(number)) for number in (1, 15, 28)] == [False, False, True]
    assert Path("mine.json").exists()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_empty_file_in_the_kernel_cache_is_compiled_again(suffix):
    Path("double.py").write_text(
        "from scn_agents.compiling import compiled\n"
        "double = compiled(lambda x: 2 * x)\n"
        "print(double(21), sum(double.stats.cache_hits.values()))\n"
    )

    def run():
        return subprocess.check_output([sys.executable, "double.py"], env=os.environ | {"NUMBA_CACHE_DIR": "kernels"})

    run()
    (stored,) = Path("kernels").rglob(f"*.{suffix}")
    stored.write_bytes(b"")
    assert [run().split() for _ in range(2)] == [[b"42", b"0"], [b"42", b"1"]]


def test_a_second_process_may_die(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    with second_process.second_process() as submit:
        assert submit(os.getpid) is None
    with second_process.allowed(), second_process.second_process() as submit:
        assert submit(os.getpid).result() != os.getpid()
        assert submit(os._exit, 1).exception()
        assert submit(os.getpid) is None
