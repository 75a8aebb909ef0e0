"""Each example in docs/inputs.md loads, and gives the same rows however it is saved."""

import functools
from datetime import UTC, date, datetime

import pytest

from intake.kinds import KINDS
from tests.intake.saving import CONTAINERS, EXAMPLES, GATEWAY_EXAMPLE, RESAVES, cells_of, lines

DAY = date(2025, 7, 15)
HE_17 = datetime(2025, 7, 15, 20, tzinfo=UTC)
FIRST_ROWS = {
    "lse_load": {"datetime_beginning_utc": HE_17, "lse": "Acme", "load_kw": 1_210_500},
    "zone_load": {"zone": "PEPCO", "load_area": "PEPCO", "load_kw": 4_800_125, "standing": "verified"},
    "forecast": {
        "zone": "PECO",
        "issued_at": datetime(2025, 7, 13, 15, 45, tzinfo=UTC),
        "forecast_kw": 7_900_000,
    },
    "bids": {"location": "51297", "bid_type": "fixed", "bid_kw": 1_150_500, "price_micros": None},
    "contracts": {"contract_id": "C-17", "end_day": date(2026, 5, 31)},
    "voluntary_limits": {"voluntary_limit_kw": 1_400_500},
    "exceptions": {"requested_kw": 320_500, "approved_kw": 300_000, "status": "approved"},
    "locations": {"location": "900001", "zone": "PECO"},
    "prices": {"market": "day_ahead", "location": "51297", "lmp_micros": 92_417_305},
    "dr_offers": {"operating_day": DAY, "hour_ending": None, "offer_kw": 2_500, "price_micros": 90_000_000},
    "dr_commitments": {"datetime_beginning_utc": HE_17, "committed_kw": 2_500},
    "prd_registrations": {"mesl_kw": 4_500, "committed": True, "customer": "A-1001"},
    "prd_curves": {"operating_day": None, "demand_kw": 8_000, "min_kw": 4_500, "max_kw": 10_000},
    "program_customers": {"program": "emergency", "start_day": date(2025, 6, 1)},
    "emergencies": {"datetime_beginning_utc": HE_17, "emergency_action": "max_emergency_generation"},
    "prd_load": {"registration": "Campus", "metered_kw": 4_750},
    "awards": {"cleared_fixed_kw": 1_150_500, "cleared_price_sensitive_kw": 60_000},
}


@pytest.fixture(scope="module")
def example(read):
    return functools.cache(lambda kind: read(EXAMPLES[kind]))


@pytest.mark.parametrize("kind", KINDS)
def test_the_manuals_example_is_recognized(example, kind):
    found = example(kind)
    assert (found.kind, found.warnings) == (kind, [])
    assert found.rows.height == EXAMPLES[kind].count("\n") - 1
    assert found.rows.select(*FIRST_ROWS[kind]).row(0, named=True) == FIRST_ROWS[kind]


def test_the_manuals_examples_load_together(bidscreen, write):
    paths = [write(f"{kind}.csv", text) for kind, text in EXAMPLES.items()]
    bidscreen("load", paths[0].parent)
    assert sorted(row["kind"] for row in bidscreen.rows("files")) == sorted(KINDS)


def test_the_manuals_gateway_message_is_its_bid_example(read, example):
    assert (
        read(GATEWAY_EXAMPLE, lse="Acme")
        .rows.drop("line", "submitted_at")
        .equals(example("bids").rows.drop("line", "submitted_at"))
    )


@pytest.mark.parametrize("way", [*list(CONTAINERS)[1:], *RESAVES])
def test_every_kind_survives_being_saved_again(read, example, way):
    save = (CONTAINERS | RESAVES)[way]
    assert {kind: read(save(cells_of(text))).content for kind, text in EXAMPLES.items()} == {
        kind: example(kind).content for kind in EXAMPLES
    }


@pytest.mark.parametrize(
    ("header", "row", "options", "kind"),
    [
        ("zone,mw", "PECO,5", {"kind": "forecast"}, "forecast"),
        ("lse,zone,mw", "Acme,PECO,5", {"kind": "bids"}, "bids"),
        ("lse,zone,bid_type,mw", "Acme,PECO,dec,5", {}, "bids"),
        ("zone,load_mw", "PECO,5", {}, "zone_load"),
        ("zone,load_mw", "PECO,5", {"lse": "Acme"}, "lse_load"),
        ("Retailer,zone,Usage", "Acme,PECO,5", {"columns": ("retailer=lse", "Usage=load_mw")}, "lse_load"),
    ],
)
def test_columns_and_options_settle_the_kind(read, header, row, options, kind):
    found = read(lines(f"datetime_beginning_ept,{header}", f"2025-07-15 16:00,{row}"), **options)
    assert (found.kind, found[KINDS[kind].measure.name], found.hours) == (kind, [5_000], ["07-15 20"])
