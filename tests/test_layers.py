"""The library never imports the application, and in each half imports point only backwards."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ghatlib

PACKAGE = Path(ghatlib.__file__).parent
ROOT = PACKAGE.parent

# Each folder's nearest upstream ones. It may import those, whatever they may, and the loose
# modules at the top.
UPSTREAM = {
    "simd": [],
    "messages": [],
    "zones": ["messages"],
    "settings": ["simd", "zones"],
    "model": ["settings"],
    "stochastic": ["model"],
    "inference.samplers": ["simd", "messages"],
    "inference": ["inference.samplers", "model"],
    "projection": ["inference", "stochastic"],
    "economics": ["projection"],
    "figures": ["economics"],
    "app.readers.sheets": ["zones"],
    "app.readers.shapes": ["app.readers.sheets"],
    "app.readers": ["app.readers.shapes", "settings"],
    "app.readers.places": ["app.readers"],
    "app.store": ["app.readers", "economics"],
    "app.runs": ["app.store", "app.readers.places"],
    "app.views": ["app.store"],
    "app.report": ["app.runs", "app.views", "figures"],
    "app": ["app.report"],
    "app.cli": ["app"],
}


def allowed(folder):
    return {folder}.union(*map(allowed, UPSTREAM[folder]))


def folders_imported(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "the compiled cache follows absolute imports only"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    owners = ([f for f in UPSTREAM if f"{name}.".startswith(f"ghatlib.{f}.")] for name in names)
    return {max(found, key=len) for found in owners if found}


def sources(folder):
    files = PACKAGE.joinpath(*folder.split(".")).glob("*.py")
    return {path: path.read_text(encoding="utf-8") for path in files}


def test_the_check_sees_every_form_of_import():
    source = "import ghatlib.app.cli\ndef f():\n from ghatlib import zones\n"
    source += " from ghatlib.inference.samplers.x import y"
    assert folders_imported(source) == {"app.cli", "zones", "inference.samplers"}


def test_every_folder_has_its_place():
    found = {".".join(p.parent.relative_to(PACKAGE).parts) for p in PACKAGE.rglob("*.py")}
    assert found == {"", *UPSTREAM}


@pytest.mark.parametrize("folder", UPSTREAM)
def test_a_folder_imports_only_from_upstream(folder):
    for path, source in sources(folder).items():
        assert folders_imported(source) <= allowed(folder), path
        assert not re.search(r"(?<!ghatlib\.)(model|self)\.engine\b", source), path


def test_the_loose_modules_import_only_messages():
    for path, source in sources("").items():
        assert path.name == "__main__.py" or folders_imported(source) <= {"messages"}, path


def test_the_library_never_imports_the_application():
    library = [folder for folder in UPSTREAM if not folder.startswith("app")]
    assert not any(each.startswith("app") for folder in library for each in allowed(folder))
    paths = [path for folder in library for path in sources(folder)]
    modules = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths]
    code = f"import sys, {', '.join(modules)}; assert 'ghatlib.app' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_module_is_imported_by_a_path_that_it_has_left():
    for path in PACKAGE.rglob("*.py"):
        for name in re.findall(r"from (ghatlib[\w.]*) import", path.read_text(encoding="utf-8")):
            home = ROOT.joinpath(*name.split("."))
            assert home.with_suffix(".py").exists() or (home / "__init__.py").exists(), path


@pytest.mark.parametrize("page", sorted(ROOT.glob("notebooks/*.md")), ids=lambda page: page.name)
def test_a_chapter_needs_only_the_public_names_and_no_checkout(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"(?:from|import) (ghatlib[\w.]*)", text)) <= {
        "ghatlib",
        "ghatlib.figures",
        "ghatlib.reference",
    }
    assert "__file__" not in text and "myst_nb" not in text


def test_importing_the_package_loads_no_library():
    code = "import sys, ghatlib; assert not {'numpy', 'pandas', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_users_script_is_type_checked(tmp_path):
    lines = [f"reveal_type(gh.{name})" for name in ghatlib.__all__]
    script = tmp_path / "script.py"
    script.write_text("\n".join(["import ghatlib as gh", *lines, "gh.fit('zone')", "gh.fitt"]))
    # Other packages' types take most of the time, and `make lint` checks our use of them.
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--no-site-packages",
        "--cache-dir",
        os.devnull,
        script,
    ]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert found.count("Revealed type") == len(lines) and 'is "Any"' not in found
    assert 'expected "Model"' in found and 'has no attribute "fitt"' in found
    assert (PACKAGE / "py.typed").exists()
