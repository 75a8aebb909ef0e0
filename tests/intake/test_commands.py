"""`load`, `files` and `retract`."""

import subprocess
import sys
from pathlib import Path

from tests.intake.saving import EXAMPLES, as_workbook, cells_of, lines, load


def loads(bidscreen, view="lse_load"):
    return [
        row["load_mw"] for row in bidscreen.sql(f"SELECT load_mw FROM {view} ORDER BY datetime_beginning_utc")
    ]


def test_load_says_what_it_found_and_what_to_do_next(bidscreen, write):
    result = bidscreen("load", write("a.csv", load(1, "")))
    assert result.stdout == ""
    assert result.stderr.splitlines() == [
        f"Created a warehouse in {bidscreen.home}.",
        "a.csv: lse_load, 1 row, LSE Acme, zone PECO, 2025-07-15 (file 1).",
        "  Warning: A blank load_mw was taken as a missing hour, never zero (line 3).",
        f"Next: load any other inputs, then `bidscreen run --home {bidscreen.home}`",
    ]


def test_a_folder_loads_in_order_and_past_a_bad_file(bidscreen, write):
    for name, content in {
        "load_10.csv": load(10),
        "load_2.csv": load(2),
        "load_3.csv": load("x"),
        "archive/old.csv": load(1),
        "pnodes.csv": EXAMPLES["locations"],
        ".DS_Store": "\0",
        "~$open.xlsx": "\0",
    }.items():
        folder = write(name, content).parent
    said = bidscreen("load", folder, exit_code=2).stderr
    assert "load_3.csv was refused" in said
    assert "1 of 5 files was refused." in said
    assert [row["name"] for row in bidscreen.rows("files")] == [
        "pnodes.csv",
        "old.csv",
        "load_2.csv",
        "load_10.csv",
    ]
    assert loads(bidscreen) == ["10.000"]


def test_a_folder_may_hold_the_warehouse(bidscreen, write, tmp_path):
    bidscreen("load", write("a.csv", load(1)))
    assert bidscreen("load", tmp_path).stderr == "a.csv: already loaded as file 1; nothing changed.\n"
    assert "is a warehouse" in bidscreen("load", bidscreen.home, exit_code=2).stderr


def test_a_wrong_path_makes_no_warehouse_and_stops_no_other_file(bidscreen, write, tmp_path):
    assert "no such file" in bidscreen("load", tmp_path / "absent.csv", exit_code=2).stderr
    assert "the folder has no files" in bidscreen("load", tmp_path, exit_code=2).stderr
    assert not bidscreen.home.exists()
    bidscreen("load", tmp_path / "absent.csv", write("a.csv", load(1)), exit_code=2)
    assert loads(bidscreen) == ["1.000"]


def test_options_reach_the_reader(bidscreen, write):
    path = write("a.csv", lines("When;Usage;Note", "01/07/2025 00:00;1.234;x"))
    assert "is not OLD=NEW" in bidscreen("load", path, "--column", "Usage", exit_code=2).stderr
    renames = ("--column", "When=datetime_beginning_ept", "--column", "usage=mw", "--column", "Note=")
    choices = ("--kind", "lse_load", "--lse", "Acme", "--zone", "PE", "--date-order", "day-first")
    assert "Warning" not in bidscreen("load", path, *renames, *choices, "--decimal-mark", "comma").stderr
    assert bidscreen.sql("SELECT operating_day, lse, zone, load_mw FROM lse_load") == [
        {"operating_day": "2025-07-01", "lse": "Acme", "zone": "PECO", "load_mw": "1234.000"}
    ]


def test_less_settled_load_never_replaces_more_settled_load(bidscreen, write):
    hour = "2025-07-15 16:00"
    metered = "datetime_beginning_ept,zone,load_area,mw,is_verified"
    bidscreen(
        "load",
        write("verified.csv", lines(metered, f"{hour},DOM,DOM,1,True")),
        write("unverified.csv", lines(metered, f"{hour},DOM,DOM,2,False")),
        write(
            "prelim.csv", lines("datetime_beginning_ept,load_area,prelim_load_avg_hourly", f"{hour},DOM,3")
        ),
    )
    assert loads(bidscreen, "zone_load") == ["1.000"]


def test_files_lists_each_sheet(bidscreen, write):
    book = as_workbook({"Load": cells_of(load(1, 2)), "Contracts": cells_of(EXAMPLES["contracts"])})
    bidscreen("load", write("book.xlsx", book))
    assert [(row["part"], row["kind"], row["first_day"]) for row in bidscreen.rows("files")] == [
        ("[Load]", "lse_load", "2025-07-15"), ("[Contracts]", "contracts", "")
    ]  # fmt: skip
    table = bidscreen("files", "--kind", "contracts").stdout
    assert "[Contracts]" in table
    assert "[Load]" not in table
    assert "Files 1, 2 are all named 'book.xlsx'" in bidscreen("retract", "book.xlsx", exit_code=2).stderr


def test_retracting_restores_what_the_file_replaced(bidscreen, write):
    wrong = write("wrong.csv", load(100))
    bidscreen("load", write("right.csv", load(1)), wrong)
    said = bidscreen("retract", wrong, "--reason", "in kW").stderr
    assert "Retracted file 2, wrong.csv, with its rows for 2025-07-15" in said
    assert loads(bidscreen) == ["1.000"]
    listed = bidscreen.rows("files")[1]
    assert listed["retraction_reason"] == "in kW"
    assert bidscreen.warehouse.layout.archived(listed["sha256"]).read_bytes() == wrong.read_bytes()
    assert "already retracted" in bidscreen("retract", 2, exit_code=2).stderr
    assert "There is no file '9'" in bidscreen("retract", 9, exit_code=2).stderr
    bidscreen("load", wrong)
    assert loads(bidscreen) == ["100.000"]


def test_only_load_makes_a_warehouse(bidscreen):
    assert "There is no warehouse" in bidscreen("files", exit_code=2).stderr
    assert "There is no warehouse" in bidscreen("retract", 1, exit_code=2).stderr


def test_load_imports_nothing_slow(bidscreen, write):
    script = (
        "import sys; from bidscreen.cli import cli; cli(sys.argv[1:], standalone_mode=False); "
        "print(sorted({'dagster', 'great_expectations', 'pandas', 'httpx', 'fastexcel'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, "load", "--home", bidscreen.home, write("a.csv", load(1))]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[2])
    assert done.stdout.strip() == "[]"
