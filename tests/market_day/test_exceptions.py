import hashlib

import pytest

from tests.scenario import DAY, when


@pytest.fixture
def ask(bidscreen, market, tmp_path, set_clock):
    set_clock(when(3, "09:00"))
    market.store()
    (tmp_path / "award.pdf").write_bytes(b"synthetic")
    (tmp_path / "empty.pdf").touch()

    def ask(explanation="An auction", document="award.pdf", mw=200, lse="A", exit_code=0):
        options = ["--lse", lse, "--zone", "PE", "--day", DAY, "--mw", mw, "--explanation", explanation]
        attached = ["--document", tmp_path / document] if document else []
        return bidscreen("exception", "request", *options, *attached, "--by", "the LSE", exit_code=exit_code)

    return ask


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"explanation": " "}, "--explanation"),
        ({"document": None}, "--document"),
        ({"document": "absent.pdf"}, "missing or empty"),
        ({"document": "empty.pdf"}, "missing or empty"),
        ({"mw": "0"}, "not a positive number"),
        ({"mw": "nan"}, "not a positive number"),
    ],
)
def test_an_incomplete_request_is_refused(ask, bidscreen, fault, message):
    assert message in ask(**fault, exit_code=2).stderr
    assert bidscreen.rows("exception", "list") == []


def test_each_step_records_who_and_when_and_the_document_is_archived(ask, bidscreen, market, set_clock):
    request = ask(lse="O'Neil", explanation='=Won, "twice"\nover').stdout.strip()
    set_clock(when(2, "10:00"))
    assert "more than" in bidscreen("exception", "approve", request, "--mw", "200.001", exit_code=2).stderr
    bidscreen("exception", "approve", request, "--mw", 150, "--by", "the desk")
    steps = bidscreen.sql(
        "SELECT status, requested_by, decided_by, decided_at, "
        "approved_mw FROM exceptions_history ORDER BY file_id"
    )
    assert [tuple(step.values()) for step in steps] == [
        ("pending", "the LSE", "", "", ""),
        ("approved", "the LSE", "the desk", "2025-06-18T14:00:00+00:00", "150.000"),
    ]
    (listed,) = bidscreen.rows("exception", "list", "--status", "approved", "--day", DAY)
    assert (listed["lse"], listed["explanation"]) == ("O'Neil", '\'=Won, "twice"\nover')
    digest = hashlib.sha256(b"synthetic").hexdigest()
    assert digest in listed["documents"]
    assert market.store().layout.archived(digest).read_bytes() == b"synthetic"
    bidscreen("verify")


def test_a_decision_is_final(ask, bidscreen):
    request = ask().stdout.strip()
    bidscreen("exception", "deny", request, "--note", "No award is attached")
    assert "already denied" in bidscreen("exception", "approve", request, exit_code=2).stderr
    assert "no request" in bidscreen("exception", "deny", "EX-0", exit_code=2).stderr
