"""Signed receipts, postings and keys."""

import csv
import json
import shutil
import stat

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from market_day.answers import answers_of
from tests.compatibility import released
from tests.conftest import Bidscreen
from tests.replay.conftest import CASE
from tests.replay.forging import Forger
from warehouse import signing
from warehouse.signing import Signer
from warehouse.store.disk import sha256_of_file


def verify(bidscreen, path, *more, exit_code=0):
    return bidscreen("verify", "--receipt", path, *more, exit_code=exit_code).stderr


def first(bidscreen, pattern="receipt-*.json"):
    return min(bidscreen.home.glob(f"outbox/A*/{pattern}"))


@pytest.fixture
def pin(tmp_path):
    def written(bidscreen, *options):
        (tmp_path / "pin.pem").write_text(bidscreen("key", "show", *options).stdout)
        return "--key", tmp_path / "pin.pem"

    return written


def test_every_answer_is_signed_or_names_its_signed_copy_and_says_that_it_is_simulated(live, pin):
    key, kinds = pin(live), set()
    for path in live.home.glob("outbox/Acme/*"):
        if path.suffix == ".txt":
            *_, mark, keep = path.read_text().splitlines()
            assert "SIMULATED" in mark and path.with_name(keep.split()[1].rstrip(":")).exists()
        else:
            said = verify(live, path, *key, "--strict")
            assert "Pinned" in said and "still holds" in said and "SIMULATED" in said
            kinds.add(said.split()[2])
    assert kinds == {"posting", "receipt", "refusal", "decision"}


def test_a_receipt_binds_the_bid_file_and_the_log_by_the_documented_form(live):
    receipt = json.loads(first(live).read_text(), parse_float=lambda text: int(text.removesuffix(".000")))
    assert receipt["files"][0]["sha256"] == sha256_of_file(CASE / "bids.csv")
    assert receipt["log_sha256"] == sha256_of_file(live.home / f"log/{receipt['log_commit']:09}.json")
    signature = bytes.fromhex(receipt.pop("signature"))
    form = json.dumps(receipt, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(receipt["public_key"]))
    key.verify(signature, b"bidscreen signed document 1\n" + form.encode())


@pytest.mark.parametrize(
    ("texts", "form"),
    [(["125.000", "125", "1.25e2"], "125"), (["1e-7", "0.00000010"], "0.0000001"), (["-0.0", "0"], "0"),
     (['{"b": "\\u00e9", "a": [100.0]}'], '{"a":[100],"b":"é"}')],
)  # fmt: skip
def test_the_canonical_form_ignores_how_a_value_is_written(texts, form):
    assert {signing.canonical(signing.parse_json(text)) for text in texts} == {form}


def test_a_signature_survives_being_parsed_and_written_again(bidscreen, home, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(json.loads(first(bidscreen).read_text()), sort_keys=True))
    with (tmp_path / "p.csv").open("w", encoding="utf-8-sig", newline="") as file:
        rows = csv.reader(first(bidscreen, "limits-*").read_text().splitlines())
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    for name in ("r.json", "p.csv"):
        said = verify(bidscreen, tmp_path / name, "--no-warehouse")
        assert "NOT pinned" in said and "130.000 MW" in said and "SIMULATED" not in said


@pytest.mark.parametrize(
    ("pattern", "old", "new", "exit_code", "message"),
    [
        ("receipt-*.json", '"rejected"', '"accepted"', 1, "was altered"),
        ("receipt-*.json", "131.000", "131.00000000000000001", 1, "was altered"),
        ("receipt-*.json", '"is_simulated": false', '"is_simulated": true', 1, "was altered"),
        ("receipt-*.json", '"signature"', '"signed"', 1, "is unsigned"),
        ("receipt-*.json", '"status":', '"status": "accepted", "status":', 2, "damaged"),
        ("receipt-*.txt", "", "", 2, "give the .json"),
        ("limits-*.csv", "130.000", "930.000", 1, "was altered"),
    ],
)
def test_an_altered_file_fails(bidscreen, home, pattern, old, new, exit_code, message):
    path = first(bidscreen, pattern)
    path.write_text(path.read_text().replace(old, new))
    assert message in verify(bidscreen, path, "--no-warehouse", exit_code=exit_code)


def signed_again(bidscreen, path, text):
    fields = {k: v for k, v in json.loads(text).items() if k != "signature"}
    snapshot, kind = bidscreen.warehouse.snapshot(), fields.pop("document")
    signer = Signer.of(snapshot, min(fields["log_commit"], snapshot.number))
    own = {
        k: v for k, v in fields.items() if k not in ("log_commit", "log_sha256", "public_key", "is_simulated")
    }
    path.write_text(signer.json(kind, json.dumps(own)))
    return path


def test_another_key_passes_only_where_nothing_is_pinned(bidscreen, home, live, pin, tmp_path):
    forged = signed_again(live, tmp_path / "r.json", first(bidscreen).read_text())
    assert "NOT pinned" in verify(bidscreen, forged, "--no-warehouse")
    assert "needs the signer pinned" in verify(bidscreen, forged, "--no-warehouse", "--strict", exit_code=1)
    assert "is not pinned" in verify(bidscreen, forged, "--no-warehouse", *pin(bidscreen), exit_code=1)
    assert "never used" in verify(bidscreen, forged, exit_code=1)
    assert "no Ed25519 public key" in verify(bidscreen, forged, "--key", forged, exit_code=2)


def test_a_receipt_that_the_log_never_gave_fails_though_its_key_signed_it(bidscreen, home, tmp_path):
    lie = signed_again(
        bidscreen, tmp_path / "r.json", first(bidscreen).read_text().replace("rejected", "accepted")
    )
    assert "never gave" in verify(bidscreen, lie, exit_code=1)


def test_a_receipt_shows_a_rollback_that_left_no_other_trace(bidscreen, home, tmp_path):
    kept, forger = shutil.copy(first(bidscreen), tmp_path), Forger(home)
    forger.end_log_with(forger.commits[-2])
    assert "rolled back" in verify(bidscreen, kept, exit_code=1)


def test_an_old_receipt_is_unsigned(bidscreen):
    released.unpack(bidscreen.home)
    for pattern in ("receipt-*.json", "limits-*.csv"):
        said = verify(bidscreen, first(bidscreen, pattern), exit_code=1)
        assert "is unsigned" in said and "log has the results" in said


def test_a_replaced_key_keeps_its_signatures(bidscreen, home, pin):
    old = first(bidscreen)
    bidscreen("key", "replace")
    assert stat.S_IMODE((home / "keys/signing.pem").stat().st_mode) == 0o600
    snapshot = bidscreen.warehouse.snapshot()
    new = json.loads(next(answers_of(snapshot, snapshot.number)).text)
    assert new["public_key"] != json.loads(old.read_text())["public_key"]
    assert "Pinned" in verify(bidscreen, old, *pin(bidscreen))
    assert "is not pinned" in verify(bidscreen, old, *pin(bidscreen, "--current"), exit_code=1)


def test_the_key_may_live_elsewhere_and_is_never_replaced_unasked(market, tmp_path, monkeypatch):
    bidscreen = Bidscreen(market.settings(f"signing_key = '{tmp_path / 'safe/key.pem'}'").store().home)
    public = bidscreen("key", "show").stdout
    assert stat.S_IMODE((tmp_path / "safe/key.pem").stat().st_mode) == 0o600
    assert not any(b"PRIVATE" in path.read_bytes() for path in market.home.glob("keys/*"))
    (tmp_path / "safe/key.pem").rename(tmp_path / "moved.pem")
    assert "is missing" in bidscreen("key", "show", exit_code=2).stderr
    monkeypatch.setenv("BIDSCREEN_SIGNING_KEY", str(tmp_path / "moved.pem"))
    assert bidscreen("key", "show").stdout == public
    monkeypatch.setenv("BIDSCREEN_SIGNING_KEY", str(market.home / "bidscreen.toml"))
    assert "not an Ed25519 private key" in bidscreen("key", "replace", exit_code=2).stderr
