"""One site for all the tests here."""

import json
import shutil

import pytest
from awkward_site import (
    STRATEGY,
    outlines,
    table,
)

import ghatlib as gh
from warm_kernels import Kernel


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A site with maps, for a user whose own python3 kernel is broken."""
    home = tmp_path_factory.mktemp("report")
    spec = home / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "x", "language": "python"}))
    out = home / "a" / "b" / "{results}"
    settings = {
        "strategies": {STRATEGY: {"screening": "60%", "description": "<i>More</i>"}},
        "zones": {"007": {"parameters": {"vc_start": 2015.5, "p_target_die": 0.075}}},
    }
    gh.fit_zones(table(), out, settings, jobs=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PATH", str(home / "jupyter"))
        patch.setattr("ghatlib.app.report.jupyter.Kernel", Kernel)
        site = gh.build_site(out, boundaries=outlines(), jobs=1)
    return gh.open_results(out), site


@pytest.fixture(scope="session")
def french(built, tmp_path_factory):
    """The same in French, with costs and a plan."""
    out = shutil.copytree(built[0].path, tmp_path_factory.mktemp("french") / "results")
    gh.plan_zones(out, 1e8)
    site = gh.build_site(out, boundaries=outlines(), jobs=1, lang="fr")
    return gh.open_results(out), site


@pytest.fixture
def copy(built, tmp_path):
    return shutil.copytree(built[0].path, tmp_path / "results")
