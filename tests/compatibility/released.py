"""What release 1.0.0 made and printed. make_release_1_0_0.py tells how."""

import json
import tarfile
from pathlib import Path

FOLDER = Path(__file__).with_name("release-1.0.0")
SURFACE, WAREHOUSE, DEMO = (
    json.loads((FOLDER / f"{name}.json").read_text()) for name in ("surface", "warehouse", "demo")
)


def columns():
    found = {}
    for line in SURFACE["columns"]:
        view, name = line.split()[0].split(".")
        found.setdefault(view, []).append(name)
    return found


def unpack(home, folder=FOLDER):
    with tarfile.open(folder / "warehouse.tar.xz") as archive:
        archive.extractall(home, filter="data")
    return home
