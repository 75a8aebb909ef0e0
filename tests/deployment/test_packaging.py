"""The product as it is installed outside the checkout, beside a user's own packages of every layer's name."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest

from tests.compatibility import describing, released
from tests.deployment.processes import Ui, running

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[2]
# Every package that import-linter knows, so that a layer left out of the wheel is noticed.
_PACKAGES = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["root_packages"]
LAYERS = [name for name in _PACKAGES if name != "bidscreen"]
FORWARDING = {"pipelines/definitions.py", "pipelines/history.py", "pipelines/scale_out/launcher.py"}


def run(*command, cwd, env=None):
    done = subprocess.run([str(word) for word in command], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(source, folder):
    """Into an environment of its own, which borrows this one's dependencies but not its checkout."""
    venv.create(folder)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = (folder / "bin/python", "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation")
    run(*pip, "--ignore-installed", "--no-compile", source, cwd=folder)
    files = (path for path in packages.rglob("*") if path.is_file() and "dist-info" not in str(path))
    return {
        path.relative_to(packages).as_posix(): path.read_bytes() for path in files if path.suffix != ".pth"
    }


class Installed:
    def __init__(self, folder):
        self.folder, self.source, self.work = folder, folder / "source", folder / "work"
        self.python, self.bidscreen = folder / "wheel/bin/python", folder / "wheel/bin/bidscreen"
        self._commit_a_copy()
        # A warehouse in the checkout is confidential, and must not be shipped.
        (self.source / "warehouse/data").mkdir()
        (self.source / "warehouse/data/format.json").write_text("{}")
        # This builds the sdist, and the wheel from that.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, cwd=self.source)
        self.files = install(next(folder.glob("*.whl")), folder / "wheel")
        for name in LAYERS:
            (self.work / name).mkdir(parents=True)
            (self.work / name / "__init__.py").write_text("OWNER = 'the user'\n")

    def _commit_a_copy(self):
        for name in run(
            "git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT
        ).splitlines():
            if (ROOT / name).is_file():
                (self.source / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, self.source / name)
        identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
        for command in (("init",), ("add", "."), (*identity, "commit", "--message", "A copy")):
            run("git", *command, cwd=self.source)

    def beside_the_users(self):
        """Options for a process that finds the user's packages first, wherever it is started."""
        return {"cwd": self.work, "env": os.environ | {"PYTHONPATH": str(self.work)}}

    def __call__(self, *arguments):
        return run(self.bidscreen, *arguments, **self.beside_the_users())


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return Installed(tmp_path_factory.mktemp("installed"))


def test_the_wheel_holds_every_source_file_under_one_import_name(installed):
    tracked = run("git", "ls-files", *_PACKAGES, cwd=installed.source).splitlines()
    nested = {name if name.startswith("bidscreen/") else f"bidscreen/_layers/{name}" for name in tracked}
    assert set(installed.files) == nested | FORWARDING | {"bidscreen/_layers/__init__.py"}


def test_a_git_url_installs_the_same_files_as_the_sdist(installed):
    assert install(f"git+{installed.source.as_uri()}", installed.folder / "git") == installed.files


def test_the_demo_gives_the_released_results_and_the_api_reads_them(installed):
    home = installed.folder / "demo"
    installed("demo", "--home", home)
    installed("report", "2025-03-11", "--out", "report.html", "--home", home)
    assert "HAZEL" in (installed.work / "report.html").read_text()
    found = describing.demo_fingerprints(home, released.columns())
    # The release left an LSE's own PRD out of what it cleared.
    assert [view for view, rows in released.DEMO.items() if found[view] != rows] == ["bor_deviations"]
    script = (
        f"import bidscreen, {', '.join(LAYERS)}\n"
        f"print(*bidscreen.results('2025-03-11', lse='HAZEL', zone='PECO', home={str(home)!r})['status'])\n"
        f"print({{each.OWNER for each in ({', '.join(LAYERS)})}})"
    )
    printed = run(installed.python, "-c", script, **installed.beside_the_users())
    assert printed.splitlines() == ["rejected accepted", "{'the user'}"]


def test_the_users_packages_are_found_even_after_the_wheel_on_the_path(installed):
    script = (
        f"import sys; sys.path.append({str(installed.work)!r}); import {', '.join(LAYERS)}\n"
        f"print({{each.OWNER for each in ({', '.join(LAYERS)})}})"
    )
    assert run(installed.python, "-c", script, cwd=installed.folder).strip() == "{'the user'}"


def test_released_module_names_work_and_source_links_open_the_rule(installed, tmp_path):
    home = released.unpack(tmp_path / "home")
    configuration = (home / "dagster/dagster.yaml").read_text()
    script = """
import json, dagster, pipelines.definitions, pipelines.scale_out.launcher
from bidscreen._layers.pipelines.instance.storage import home_folder, instance_of
with instance_of(home_folder()) as instance:
    assert instance.get_runs()
asset = pipelines.definitions.defs.resolve_asset_graph().get(dagster.AssetKey("reference_points"))
links = asset.metadata["dagster/code_references"].code_references
print(json.dumps([(link.file_path, link.line_number) for link in links]))
"""
    printed = run(
        installed.python, "-c", script, cwd=tmp_path, env=os.environ | {"BIDSCREEN_HOME": str(home)}
    )
    (path, line), *queries = json.loads(printed)
    assert Path(path).is_relative_to(installed.folder.resolve() / "wheel")
    opened = Path(path).read_text().splitlines()[line - 1 :]
    assert opened[0].startswith("@")
    assert next(text for text in opened if text.startswith("def ")).startswith("def reference_points(")
    assert queries and all(Path(query).is_file() for query, _ in queries)
    assert (home / "dagster/dagster.yaml").read_text() == configuration


def test_ui_opens_a_released_warehouse_beside_the_users_own_pipelines(installed, bidscreen):
    home, ui = released.unpack(bidscreen.home), Ui()
    with running(
        installed.bidscreen, "ui", "--home", home, "--port", ui.port, **installed.beside_the_users()
    ):
        assert "demand_bid_limits" in ui.assets()
        found = ui.query(
            "{ repositoriesOrError { ... on RepositoryConnection { nodes { location { name } } } }"
            "  runsOrError { ... on Runs { results { jobName } } } }"
        )
    assert found["repositoriesOrError"]["nodes"] == [{"location": {"name": "pipelines.definitions"}}]
    assert {run["jobName"] for run in found["runsOrError"]["results"]} >= set(released.WAREHOUSE["runs"])

    # The checkout still opens what the wheel has used.
    from pipelines.instance.storage import instance_of

    with instance_of(home) as instance:
        assert instance.get_runs_count() >= len(released.WAREHOUSE["runs"])
