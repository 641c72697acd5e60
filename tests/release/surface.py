"""What a program can lean on, as plain data. Run this at a release to add its names to the pins."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import typer

import ghatlib as gh
from ghatlib import figures
from ghatlib.app.cli.app import app

PINS = Path(__file__).with_name("surface.json")
_OWN_IMPORT = re.compile(r"^from (ghatlib[\w.]*) import (\([^)]+\)|.+)$", re.MULTILINE)
_ON_THE_API_PAGE = re.compile(r"^\.\. auto\w+:: ([\w.]+)", re.MULTILINE)


def arguments(function):
    """Each argument's name, its kind, and its default if that is plain data."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []

    def default(value):
        plain = isinstance(value, bool | int | float | str | tuple | None)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "any"

    return [[each.name, each.kind.name, default(each.default)] for each in found]


def members(kind):
    """A class's own public methods, properties and fields, and those that it takes from ours."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("ghatlib")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def describe(path):
    found = pkgutil.resolve_name(path)
    described = {"arguments": arguments(found) if callable(found) else []}
    if inspect.isclass(found):
        described["members"] = {
            name: arguments(member) if inspect.isfunction(member) else []
            for name in members(found)
            if ":meta private:" not in ((member := getattr(found, name, None)).__doc__ or "")
        }
    return described


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: each.required for each in command.params for flag in each.opts}
        for name, command in commands.items()
    }


def settings_keys():
    fields = gh.Settings.model_fields
    return {
        "top": sorted(fields),
        "local": sorted(type(gh.Settings(zones={"a": {}}).zones["a"]).model_fields),
        "parameters": sorted(fields["parameters"].annotation.model_fields),
        "strategies": sorted(gh.Strategy.model_fields),
        **{k: sorted(fields[k].annotation.model_fields) for k in ("costs", "interruptions")},
    }


def published_paths(root):
    """The public names, those on the API page, and those that the book's pages import or call."""
    pages = [*root.glob("notebooks/*.md"), *root.glob("book/**/*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    paths = {f"ghatlib:{name}" for name in gh.__all__}
    paths |= {f"ghatlib.figures:{name}" for name in figures.__all__}
    paths |= {":".join(path.rsplit(".", 1)) for path in _ON_THE_API_PAGE.findall(text)}
    for module, names in _OWN_IMPORT.findall(text):
        paths |= {f"{module}:{name}" for name in re.findall(r"\w+", names)}
    paths |= {f"ghatlib.figures.maps:{name}" for name in re.findall(r"\bmaps\.(\w+)\(", text)}
    # A module has nothing to pin but that it imports.
    return sorted(paths - {"ghatlib:limits", "ghatlib:figures", "ghatlib.figures:maps"})


if __name__ == "__main__":
    package = Path(gh.__file__).parent
    earlier = json.loads(PINS.read_text(encoding="utf-8")) if PINS.exists() else {}
    modules = {each.name for each in pkgutil.walk_packages([str(package)], "ghatlib.")}
    names = {path: describe(path) for path in published_paths(package.parent)}
    pins = {
        "names": earlier.get("names", {}) | names,
        "modules": sorted(modules.union(earlier.get("modules", ()))),
        "flags": flags(),
        "settings": settings_keys(),
    }
    text = json.dumps(pins, indent=1, sort_keys=True)
    lists_on_one_line = re.sub(
        r"\[[^{}]*?\](?=,?\n *[\"}])", lambda m: " ".join(m[0].split()), text
    )
    PINS.write_text(lists_on_one_line + "\n", encoding="utf-8")
