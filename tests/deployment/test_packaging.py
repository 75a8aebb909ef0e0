"""The product as it is installed outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.deployment.processes import Ui, running

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(source, folder):
    """Into an environment of its own, which borrows this one's dependencies but not its checkout."""
    venv.create(folder)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = (folder / "bin/python", "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation")
    run(*pip, "--ignore-installed", "--no-compile", source, cwd=folder)
    files = (path for path in packages.rglob("*") if path.is_file() and "dist-info" not in str(path))
    return {path.relative_to(packages): path.read_bytes() for path in files}


@pytest.mark.packaging
def test_a_wheel_and_a_git_url_install_the_same_working_product(tmp_path):
    source, work = tmp_path / "source", tmp_path / "work"
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "--message", "A copy")):
        run("git", *command, cwd=source)
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, cwd=source)

    from_wheel = install(next(tmp_path.glob("*.whl")), tmp_path / "wheel")
    assert from_wheel == install(f"git+{source.as_uri()}", tmp_path / "git")

    work.mkdir()
    python, bidscreen, ui = tmp_path / "wheel/bin/python", tmp_path / "wheel/bin/bidscreen", Ui()
    assert str(tmp_path) in run(python, "-c", "import sql; print(sql.__file__)", cwd=work)
    assert "HAZEL in PECO" in run(bidscreen, "demo", cwd=work)
    demo = (bidscreen, "--home", "warehouse/demo")
    run(*demo, "report", "2025-03-11", "--out", "report.html", cwd=work)
    assert "HAZEL" in (work / "report.html").read_text()
    with running(*demo, "ui", "--port", ui.port, cwd=work):
        assert "demand_bid_limits" in ui.assets()
