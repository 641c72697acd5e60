"""The README and each page of the manual work as written, each in a folder of its own.

Executed cells are test_chapters.py's. Here are the blocks that a page only shows.
"""

import json
import re
import runpy
import shlex
import shutil
import socket
import subprocess
import time
import tomllib
from contextlib import ExitStack
from pathlib import Path

import jupytext
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from nbformat.v4 import new_notebook
from PIL import Image

import ghatlib as gh
from ghatlib.app.report import book, sections
from pages import ROOT, kernel_environment, read_page
from running import QUICK, ghat, small_table

PAGES = [ROOT / "README.md", *sorted((ROOT / "book/manual").glob("*.md"))]

# Getting, installing, building and testing the project, and the benchmarks.
NOT_RUN = re.compile(
    r"(git clone|cd|python3? -m venv|source|pip install|make|python benchmarks/\S+"
    r"|jupyter-book build|pytest)( |$)"
)
NEEDS_SLURM = "dask_jobqueue"

SHELLS = ("sh", "bash", "shell", "console")
DASK_PORT = "8786"


def blocks(text):
    """Each fenced block's language and contents, those inside directives too."""
    for token in MarkdownIt().parse(text):
        if token.type == "fence" and not token.info.startswith("{"):
            yield token.info.strip(), token.content
        elif token.type == "fence" and not token.info.startswith("{code-cell}"):
            yield from blocks(token.content)


def commands(language, code):
    """A shell block's commands as words, or any of ours in a block of another kind."""
    for line in code.replace("\\\n", " ").splitlines():
        if language in SHELLS or re.match(r"(ghat|papermill) ", line):
            for part in line.removeprefix("$ ").split("&&"):
                if words := shlex.split(part, comments=True):
                    yield [words[0].removeprefix(".venv/bin/"), *words[1:]]


def check_settings(code):
    """Read the settings, and build their priors and strategies in each zone that they name."""
    contents = tomllib.loads(code)
    settings = gh.read_settings(contents)
    for zone in gh.read_zones(small_table(["Unnamed", *contents.get("zones", ())])).values():
        model = gh.Model(zone, settings)
        gh.project(gh.Model(zone, settings, parameters=model.prior_medians()), draws=1)


def write_boundaries(path, zone):
    square = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]]}
    place = {"zone": zone, "province": "Equateur"}
    feature = {"type": "Feature", "properties": place, "geometry": square}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def supply_files(text, folder):
    """Small simulated versions of the files that the pages name, for the zone that they name."""
    zone = "Boffa East" if '"Boffa East"' in text else "007"
    cases = small_table([zone])
    cases.to_excel(folder / "cases.xlsx", index=False)
    cases.to_csv(folder / "cases.csv", index=False)
    (folder / "settings.toml").write_text(QUICK)
    write_boundaries(folder / "zones.geojson", zone)

    village = {"location": "Simulated", "longitude": 0.5, "latitude": 0.5}
    year = {"province": "Equateur", "zone": zone, "year": 2014}
    record = year | village | {"surveillance": "active", "screened": 300, "cases": 2}
    pd.DataFrame([record]).to_excel(folder / "villages.xlsx", index=False)
    pd.DataFrame([village]).to_csv(folder / "localities.csv", index=False)
    pd.DataFrame([year | {"population": 9000}]).to_csv(folder / "populations.csv", index=False)
    if "r0.ipynb" in text:
        jupytext.write(read_page(ROOT / "notebooks/r0.md"), folder / "r0.ipynb")
    if "other_zones.zip" in text:
        import geopandas

        (folder / "other").mkdir()
        geopandas.read_file(folder / "zones.geojson").to_file(folder / "other/zones.shp")
        shutil.make_archive(folder / "other_zones", "zip", folder / "other")


def supply_results(code):
    """A page that starts from a results folder gets one."""
    if re.search(
        r'(ghat (project|report|export|book) |(open_results|build_site)\(")results\b', code
    ):
        makes_its_own = re.search(r"--out results\b|fit_zones", code)
        if not makes_its_own and not Path("results").exists():
            gh.fit_zones("cases.xlsx", "results", "settings.toml", jobs=1)
            gh.project_zones("results", draws=100, jobs=1)


class Terminal(ExitStack):
    """Runs a page's commands, and ends those that it left in the background."""

    def __init__(self):
        super().__init__()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]  # since Dask's usual one may be someone else's

    def run(self, words):
        line = " ".join(words)
        words = [word.replace(f":{DASK_PORT}", f":{self.port}") for word in words]
        if words[0] == "ghat":
            self.run_ghat(words[1:], line)
        elif words[0] == "papermill":
            ran = subprocess.run(words, capture_output=True, encoding="utf-8", check=False)
            assert ran.returncode == 0, f"{line}\n{ran.stderr}"
        elif words[0] == "dask" and words[-1] == "&":
            self.start_dask(words[:-1])
        else:
            assert NOT_RUN.match(line), f"no way to run: {line}"

    def run_ghat(self, arguments, line):
        redirected = arguments[-2:-1] == [">"]
        outcome = ghat(*(arguments[:-2] if redirected else arguments))
        assert outcome.code == 0, f"{line}\n{outcome.err}"
        if redirected:
            Path(arguments[-1]).write_text(outcome.out, encoding="utf-8")

    def start_dask(self, words):
        port = ["--port", str(self.port)] if words[1] == "scheduler" else []
        process = subprocess.Popen([*words, *port, "--dashboard-address", "127.0.0.1:0"])
        self.enter_context(process)
        self.callback(process.terminate)
        # ghat would keep waiting for a first worker whose command was wrong.
        deadline = time.monotonic() + 120
        while not self.dask_has(words[1]):
            assert process.poll() is None and time.monotonic() < deadline, " ".join(words)
            time.sleep(0.2)

    def dask_has(self, part):
        from distributed import Client

        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", self.port)):
                return False
        with Client(f"tcp://127.0.0.1:{self.port}", set_as_default=False) as client:
            return part == "scheduler" or bool(client.nthreads())


def follow(text):
    """Do what a page says, in the current folder."""
    if not text.startswith("# ghatlib"):  # the README's commands run as they are pasted
        supply_files(text, Path.cwd())
    names, last_settings = {}, None
    with Terminal() as terminal:
        for language, code in blocks(text):
            # A settings file that a block names is the one that the page last showed.
            for name in re.findall(r"[\w-]+\.toml", code):
                if last_settings and not Path(name).exists():
                    Path(name).write_text(last_settings, encoding="utf-8")
            supply_results(code)
            if language == "toml":
                check_settings(code)
                last_settings = code
            elif language == "python":
                compiled = compile(code, "<page>", "exec")
                if NEEDS_SLURM not in code:
                    exec(compiled, names)
            else:
                for words in commands(language, code):
                    terminal.run(words)


def run_no_cell(kernel, page):
    return kernel.run(new_notebook(metadata=page.metadata), {})


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # test_zone_book.py runs all four sections and the model chapter, and builds the site of them.
    monkeypatch.setattr(sections, "SECTIONS", ("r0",))
    monkeypatch.setattr(sections, "_with_numbers_in_prose", run_no_cell)
    monkeypatch.setattr(book, "_build", lambda folder, afresh: folder / "index.html")
    for name, value in kernel_environment().items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_works_as_written(page):
    follow(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("language", "code", "complaint"),
    [
        ("sh", "ghat check cases.xlsx --cvs", "--cvs"),
        ("text", "ghat check absent.xlsx", "absent.xlsx"),
        ("sh", "make book && ghta check cases.xlsx", "no way to run: ghta"),
        ("python", "import ghatlib as gh\ngh.read_zone('cases.xlsx')", "read_zone"),
        ("toml", "horizn = 2040", "horizn"),
        ("toml", '[parameters]\nR0 = { dist = "gamma", shape = 2 }', "scale"),
        ("toml", "[strategies.early]\nstart = 2005", "start"),
    ],
)
def test_a_broken_page_fails(language, code, complaint):
    with pytest.raises((AssertionError, AttributeError, gh.InputError), match=complaint):
        follow(f"# Title\n\n````{{note}}\n```{language}\n{code}\n```\n````\n")


@pytest.mark.parametrize("page", ["README.md", "book/manual/tutorial.md"])
def test_first_commands_mean_the_same_in_sh_powershell_and_cmd(page):
    for language, code in blocks((ROOT / page).read_text(encoding="utf-8")):
        if language in SHELLS:
            unquoted = re.sub(r'"[\w .,\[\]]*"', "", code)
            assert not re.search(r"[^\w\s./=-]|^(source|make|python3) ", unquoted, re.M), code


def test_the_readme_builds_the_book_as_make_does():
    (command,) = re.findall("jupyter-book build .*", (ROOT / "Makefile").read_text())
    assert command in PAGES[0].read_text(encoding="utf-8")


def test_every_page_of_the_manual_is_in_the_book():
    listed = re.findall(r"book/manual/(\w+)\n", (ROOT / "_toc.yml").read_text())
    assert sorted(listed) == sorted(page.stem for page in PAGES[1:])


def test_the_readme_quotes_the_benchmarks():
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    page = (ROOT / "book/manual/benchmarks.md").read_text(encoding="utf-8")
    errors = re.findall(r"\| falls, (?:not )?counted \| \d+% \| \+([\d.]+) ", page)
    assert re.findall(r"([\d.]+) (?:percentage )?points too high", readme) == errors != []
    (seconds,) = re.findall(r"\| no flags \| \d+ \| \d+ \| \d+ \| (\d+) \|", page)
    assert f"in about {round(int(seconds), -1)} seconds" in readme


def test_the_readmes_picture_shows_what_its_command_now_gives(tmp_path):
    script = runpy.run_path(str(ROOT / "book/readme_picture.py"))
    ghat("run", "--example", "boffa", "--out", tmp_path / "results")
    with Image.open(script["PICTURE"]) as picture:
        shown = json.loads(picture.text["chances"])
    # Another processor gives other draws. This is three standard errors of a difference.
    assert shown == pytest.approx(script["chances"](tmp_path / "results"), abs=0.07)
