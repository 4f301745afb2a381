"""Imports point one way, between packages and inside them."""

import ast
from graphlib import TopologicalSorter

from helpers import ROOT

LAYERS = ["records", "scenario", "control", "simulation", "experiments", "views", "cli"]


def imports():
    files = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("scn_agents/**/*.py")}
    found = {}
    for module, path in files.items():
        nodes = [node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.ImportFrom)]
        names = {name for node in nodes for name in (node.module, *(f"{node.module}.{a.name}" for a in node.names))}
        found[module] = names & set(files)
    return found


def test_there_is_no_circle_and_no_import_from_a_later_layer():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
    layer = {module: LAYERS.index(part) for module in graph if (part := module.split(".")[1]) in LAYERS}
    assert [(a, b) for a in layer for b in graph[a] if layer.get(b, 0) > layer[a]] == []
