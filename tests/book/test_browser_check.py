"""The browser check passes a sound site, and each of its checks can fail."""

import socket

import pytest

from browser import site_problems

PIXEL = "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg' width='1' height='1'/>"
WIDE = '<div style="width: 600px">fits a desktop but not a phone</div>'
SOUND = f"""
    <h1 id="top">Title</h1> <a href="#top">up</a> <a href="search.html#search-results">search</a>
    <img src="{PIXEL}" alt="A dot"> <div style="overflow-x: auto">{WIDE}</div>
"""
FAULTS = [
    ("equation", r'<span class="math">\(x\)</span>'),
    ("equation", '<mjx-container><mjx-merror data-mjx-error="Undefined"></mjx-container>'),
    ("link", '<a href="absent.html">page</a>'),
    ("link", '<a href="search.html#absent">anchor</a>'),
    ("console", "<script>absent()</script>"),
    ("console", '<script src="absent.js"></script>'),
    ("overflow", WIDE),
    ("overflow", f'<article style="overflow-x: auto">{WIDE}</article>'),
    ("overflow", f"<p>{'unbroken' * 10}</p>"),
    ("alt text", f'<img src="{PIXEL}">'),
    ("alt text", f'<img src="{PIXEL}" alt="../_images/0a1b.png">'),
    ("local path", "<p>Saved to /home/analyst/fit.nc</p>"),
    ("warning", "<details><summary>Output</summary>RuntimeWarning: overflow</details>"),
    ("progress bar", "<p>Fitting ━━━━━━ 40%</p>"),
    ("raw value", "<p>R0 is np.float64(1.02)</p>"),
]


def write_page(path, body):
    path.write_text(f'<!doctype html><meta charset="utf-8">{body}', encoding="utf-8")


def make_site(folder, body, results='<li><a href="index.html">Title</a></li>'):
    write_page(folder / "index.html", body)
    write_page(folder / "search.html", f'<ul id="search-results">{results}</ul>')
    return folder


def kinds(problems):
    return {problem.kind for problem in problems}


def test_a_sound_site_passes(browser, tmp_path):
    assert site_problems(browser, make_site(tmp_path, SOUND), search_for="title") == []


def test_each_fault_is_found_on_its_own_page_alone(browser, tmp_path):
    make_site(tmp_path, SOUND)
    expected = set()
    for number, (kind, html) in enumerate(FAULTS):
        write_page(page := tmp_path / f"fault-{number}.html", SOUND + html)
        expected.add((page.name, kind))
    assert {(each.page, each.kind) for each in site_problems(browser, tmp_path)} == expected


def test_a_search_that_finds_nothing_fails(browser, tmp_path):
    site = make_site(tmp_path, SOUND, results="")
    assert kinds(site_problems(browser, site, search_for="title")) == {"search"}


def test_an_empty_folder_is_not_a_site(browser, tmp_path):
    assert kinds(site_problems(browser, tmp_path)) == {"link"}


def test_a_request_is_reported_and_never_sent(browser, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        script = f'<script src="http://127.0.0.1:{server.getsockname()[1]}/chart.js"></script>'
        assert "request" in kinds(site_problems(browser, make_site(tmp_path, script)))
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
