"""Files go into the warehouse whole or not at all, once, and can be withdrawn."""

import hashlib
from datetime import UTC, datetime

import pytest

from intake import Arrival, ReadOptions
from intake.kinds.bids import RAW_BIDS
from intake.kinds.load import RAW_LSE_LOAD
from intake.loading import load_all, load_file
from market.errors import InputError
from tests.intake.saving import EXAMPLES, as_workbook, as_zip, cells_of, lines, load
from warehouse.store import Warehouse

AT_MILLPOND = lines("operating_day,hour_ending,lse,location,bid_mw", "2025-07-15,1,Acme,Millpond 13 kV,5")


@pytest.fixture
def warehouse(bidscreen):
    return Warehouse.create(bidscreen.home)


def test_a_file_is_archived_byte_for_byte(warehouse, write):
    content = load(1).encode("utf-16")
    load_file(warehouse, write("a.csv", content))
    assert warehouse.layout.archived(hashlib.sha256(content).hexdigest()).read_bytes() == content
    assert list((warehouse.home / "tmp").iterdir()) == []


def test_the_same_bytes_and_options_change_nothing(warehouse, write):
    packed = as_zip({"a.csv": load(1), "b.csv": load(2)})
    load_all(warehouse, write("first.zip", packed))
    again = load_all(warehouse, write("second.zip", packed))
    assert [(loaded.file_id, loaded.is_new, loaded.rows) for loaded in again] == [
        (1, False, 1),
        (2, False, 1),
    ]
    assert warehouse.snapshot().number == 2


def test_each_arrival_is_a_submission_whatever_the_file_says(warehouse, write):
    path = write("bids.csv", EXAMPLES["bids"])
    times = [datetime(2025, 7, 14, hour, tzinfo=UTC) for hour in (16, 17)]
    for at in times:
        load_all(warehouse, path, ReadOptions(arrival=Arrival(f"at {at.hour}", at)))
    stamps = warehouse.snapshot().read(RAW_BIDS).select("submission_id", "submitted_at")
    assert stamps.unique(maintain_order=True).rows() == [("at 16", times[0]), ("at 17", times[1])]


def test_members_build_on_each_other_and_reproduce(bidscreen, warehouse, write):
    book = as_workbook(
        {"Notes": [["Hello"]], "Load": cells_of(load(1, lse="ACME")), "Old": []}, hidden=["Old"]
    )
    members = {
        "bids.csv": AT_MILLPOND,
        "load.xlsx": book,
        "pnodes.csv": EXAMPLES["locations"],
        "z.pdf": "%PDF-",
    }
    loaded = load_all(warehouse, write("all.zip", as_zip(members)))
    assert [table.kind for table in loaded] == ["locations", "bids", "lse_load"]
    assert (
        loaded[2].summary
        == "all.zip [load.xlsx] [Load]: lse_load, 1 row, LSE Acme, zone PECO, 2025-07-15 (file 3)."
    )
    left_out = " ".join(loaded[0].warnings)
    assert all(
        name in left_out for name in ("hidden sheet 'Old'", "[Notes] was left out", "[z.pdf] was left out")
    )
    assert warehouse.snapshot().read(RAW_BIDS).select("location", "zone").rows() == [("900001", "PECO")]
    bidscreen("verify")


def test_one_bad_member_keeps_all_of_them_out(warehouse, write):
    packed = write("all.zip", as_zip({"a.csv": load(1), "b.csv": load("x"), "c.csv": load("y")}))
    with pytest.raises(
        InputError, match=r"(?s)\[b\.csv\] was refused.*\[c\.csv\] was refused.*Nothing in all\.zip"
    ):
        load_all(warehouse, packed)
    assert warehouse.snapshot().number == 0
    assert not (warehouse.home / "archive").exists()


def test_a_members_name_is_never_a_path(warehouse, write, tmp_path):
    assert load_all(warehouse, write("a.zip", as_zip({"../../out.csv": load(1)})))[0].rows == 1
    assert list(tmp_path.rglob("out.csv")) == []


@pytest.mark.parametrize("rivals_lse", ["ACME", "Birch"])
def test_another_load_may_get_in_between(bidscreen, warehouse, write, rivals_lse):
    rivals = [write("rival.csv", load(9, lse=rivals_lse))]

    def interrupt(rows):
        while rivals:
            load_file(Warehouse(warehouse.home), rivals.pop())

    packed = write("all.zip", as_zip({"a.csv": load(1), "b.csv": load(2, lse="acme")}))
    assert [loaded.file_id for loaded in load_all(warehouse, packed, on_rows=interrupt)] == [2, 3]
    spelling = "ACME" if rivals_lse == "ACME" else "Acme"
    assert warehouse.snapshot().read(RAW_LSE_LOAD)["lse"].to_list() == [rivals_lse, spelling, spelling]
    bidscreen("verify")


def test_settings_add_zones_and_aliases(warehouse, write):
    (warehouse.home / "bidscreen.toml").write_text(
        'extra_zones = ["NEWCO"]\nzone_aliases = { Philly = "PECO" }'
    )
    load_file(warehouse, write("a.csv", load(1, 2).replace("PECO", "newco", 1).replace("PECO", "philly")))
    assert warehouse.snapshot().read(RAW_LSE_LOAD)["zone"].to_list() == ["NEWCO", "PECO"]
