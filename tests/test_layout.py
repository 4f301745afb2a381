"""Imports point one way, between packages and inside them, and folders stay small."""

import ast
import shutil
import subprocess
import sysconfig
from pathlib import Path

import grimp
import networkx as nx
import pytest
from helpers import ROOT

PACKAGE = ROOT / "scn_agents"
MOST_FILES = 15
IMPORTS_BY_NAME = {"import_module", "__import__"}


def import_graph(package):
    """Has every import: at the top of a file, in a function and under TYPE_CHECKING."""
    return grimp.build_graph(package, exclude_type_checking_imports=False, cache_dir=None)


def circles(graph):
    """Each group of modules that all need each other."""
    imports = nx.DiGraph({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    return sorted(sorted(group) for group in nx.strongly_connected_components(imports) if len(group) > 1)


def imports_by_name(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Name(id=name) | ast.Attribute(attr=name) | ast.alias(name=name) if name in IMPORTS_BY_NAME:
                return True
    return False


def check_layers(folder):
    """As `make lint` does. It reads the package and the pyproject.toml of the folder."""
    command = [Path(sysconfig.get_path("scripts"), "lint-imports"), "--no-cache", "--no-logo"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")


@pytest.fixture(scope="module")
def graph():
    return import_graph("scn_agents")


def test_the_graph_has_every_module(graph):
    """A folder without an __init__.py would escape the other checks."""
    paths = [path.relative_to(ROOT).with_suffix("") for path in PACKAGE.rglob("*.py")]
    assert graph.modules == {".".join(path.parts).removesuffix(".__init__") for path in paths}


def test_there_is_no_circle(graph):
    assert circles(graph) == []


def test_no_module_imports_from_a_higher_layer():
    checked = check_layers(ROOT)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_only_the_top_of_the_package_imports_by_name():
    found = [path for path in PACKAGE.rglob("*.py") if imports_by_name(path.read_text("utf-8"))]
    assert found == [PACKAGE / "__init__.py"]


def test_no_folder_has_too_many_files():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    counts = {folder: sum(path.is_file() for path in folder.glob("[!.]*")) for folder in folders}
    assert {folder: count for folder, count in counts.items() if count > MOST_FILES} == {}


@pytest.mark.parametrize("module", ["state", "layout", "kernel"])
def test_the_arrays_of_the_kernel_stay_inside_the_batch_engine(graph, module):
    batch = "scn_agents.simulation.batch"
    importers = graph.find_modules_that_directly_import(f"{batch}.{module}")
    assert importers
    assert importers - {batch, *graph.find_descendants(batch)} == set()


@pytest.mark.parametrize(
    "import_back",
    [
        "from made_up import shop",
        "def order():\n    import made_up.shop",
        "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from . import shop",
    ],
    ids=["at the top", "in a function", "for type checking"],
)
def test_an_added_circle_is_found(tmp_path, monkeypatch, import_back):
    package = tmp_path / "made_up"
    package.mkdir()
    sources = {"__init__": "", "shop": "import made_up.depot", "depot": "import made_up.factory", "factory": ""}
    for name, source in sources.items():
        (package / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    assert circles(import_graph("made_up")) == []
    (package / "factory.py").write_text(import_back)
    assert circles(import_graph("made_up")) == [["made_up.depot", "made_up.factory", "made_up.shop"]]


def test_an_added_import_from_a_higher_layer_is_found(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "scn_agents", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "scn_agents/experiments/added.py").write_text("def draw():\n    import scn_agents.views.palette")
    checked = check_layers(tmp_path)
    assert checked.returncode == 1
    assert "scn_agents.experiments.added -> scn_agents.views.palette" in checked.stdout


@pytest.mark.parametrize(
    "source", ["from importlib import import_module as load", "importlib.import_module('a')", "__import__('a')"]
)
def test_an_import_by_name_is_found(source):
    assert imports_by_name(source)
