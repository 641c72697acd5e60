"""Imports point only backwards along the flow of data, and every public name exists."""

import ast
from pathlib import Path

import pytest

import ghatlib

LAYERS = ["tables", "model", "inference", "projection", "figures", "runs", "cli"]
PACKAGE = Path(ghatlib.__file__).parent


def layers_imported(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the compiled cache follows absolute imports only"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("ghatlib.")} & set(LAYERS)


def test_the_check_sees_every_form_of_import():
    source = (
        "import ghatlib.cli\ndef f():\n from ghatlib import runs\n from ghatlib.model.x import y"
    )
    assert layers_imported(source) == {"cli", "runs", "model"}


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_a_later_one(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    for path in (PACKAGE / layer).rglob("*.py"):
        assert not layers_imported(path.read_text(encoding="utf-8")) & later, path


@pytest.mark.parametrize("name", ghatlib.__all__)
def test_public_names_are_documented(name):
    assert getattr(ghatlib, name).__doc__
