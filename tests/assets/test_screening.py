"""Verdicts. A's limit is 130 MW unless a test says otherwise."""

import pytest

from market.calendar import shift
from tests.scenario import DAY, SECOND, before, when

RESIDUAL = "PECO_RESID_AGG"


@pytest.fixture
def market(market):
    return market.tenth()


@pytest.mark.parametrize(("mw", "verdict"), [("130.000", "accepted"), ("130.001", "over_limit")])
def test_a_bid_at_the_limit_passes(market, mw, verdict):
    assert market.bid(mw).verdicts() == [verdict]


@pytest.mark.parametrize(("last", "verdict"), [("30", "accepted"), ("30.001", "over_limit")])
def test_every_segment_at_every_location_counts_whatever_its_price(market, last, verdict):
    market.bid(50).bid(25, price=-10, segment=1).bid(25, price=900, segment=2).bid(last, place=RESIDUAL)
    assert market.verdicts() == [verdict]


@pytest.mark.parametrize("kind", ["decrement", "increment"])
def test_virtual_transactions_never_count(market, kind):
    assert market.bid(130).bid(5000, bid_type=kind, price=30).verdicts() == ["accepted"]
    assert market.standing_mw() == 130


def test_a_submission_replaces_all_segments_of_what_it_names_and_leaves_the_rest(market):
    market.bid(60, hours=(17, 18)).bid(30, price=50, segment=1).bid(30, price=40, segment=2)
    market.bid(70, "S2", (1, "10:00"), price=45, segment=3)
    assert market.verdicts() == ["accepted", "accepted"]
    assert market.standing_mw() == 190


def test_zero_withdraws(market):
    assert market.bid(100).bid(0, "S2", (1, "10:00")).table("accepted_bids").is_empty()


def test_a_rejection_changes_nothing_and_the_lse_may_resubmit(market):
    market.bid(100).bid(50, "S2", (1, "09:30"), hours=(1,)).bid(131, "S2", (1, "09:30"))
    assert (market.verdicts(), market.standing_mw()) == (["accepted", "over_limit"], 100)
    assert (market.bid(130, "S3", (1, "10:00")).verdicts()[-1], market.standing_mw()) == ("accepted", 130)


def test_zones_are_judged_apart(market):
    market.tenth(zone="DUQ").bid(131).bid(130, place="DUQ")
    assert market.table("screening_results").select("zone", "status").rows() == [
        ("DUQ", "accepted"),
        ("PECO", "rejected"),
    ]


def test_submissions_go_by_time_then_by_loading_and_untimed_ones_at_the_close(market):
    market.bid(1, "untimed", None).store()
    market.bid(2, "tie, loaded first", (1, "10:00")).store()
    market.bid(3, "tie, loaded second", (1, "10:00")).bid(4, "earliest", (1, "08:00"))
    assert market.table("screening_results")["peak_bid_mw"].to_list() == [4, 2, 3, 1]


@pytest.mark.parametrize(
    ("at", "verdict"),
    [
        (when(1, "11:00"), "accepted"),
        (when(1, "11:00") + SECOND, "late"),
        (when(7, "00:00"), "accepted"),
        (when(7, "00:00") - SECOND, "too_early"),
    ],
)
def test_the_bidding_period_includes_both_ends(market, at, verdict):
    assert market.bid(1, at=at).verdicts() == [verdict]


@pytest.mark.parametrize(
    ("price", "segments", "verdict"),
    [("1000", 2, "accepted"), ("1000.01", 2, "invalid_bid"), ("1000", 3, "invalid_bid")],
)
def test_the_price_cap_and_segment_count_apply_only_when_set(market, price, segments, verdict):
    for segment in range(segments):
        market.bid(1, price=price, segment=segment + 1)
    assert market.verdicts() == ["accepted"]
    assert market.settings("bid_price_cap = 1000\nmax_bid_segments = 2").verdicts() == [verdict]


@pytest.mark.parametrize(("start", "verdict"), [(DAY, "no_contract"), (shift(DAY, 1), "accepted")])
def test_contracts_are_required_once_any_in_the_zone_has_started(market, start, verdict):
    assert market.contract("B", start).contract("C", zone="DUQ").bid(1).verdicts() == [verdict]


def test_the_first_reason_that_holds_is_given(market):
    market.contract("B").bid(999, "late", (1, "12:00")).bid(999, "on time")
    assert market.verdicts() == ["no_contract", "late"]


def test_an_lse_with_no_limit_has_no_basis_unless_it_has_an_exception(market):
    assert market.bid(1, lse="NEW").verdicts() == ["no_basis"]
    assert market.exception(1, when(2, "09:00"), lse="NEW").verdicts() == ["accepted"]


@pytest.mark.parametrize(
    ("status", "decided", "verdict"),
    [
        ("approved", when(1, "09:00"), "accepted"),
        ("approved", when(1, "09:00") + SECOND, "over_limit"),
        ("pending", None, "over_limit"),
        ("denied", when(2, "09:00"), "over_limit"),
    ],
)
def test_an_exception_counts_from_its_approval(market, status, decided, verdict):
    assert market.exception(200, decided, status).bid(200).verdicts() == [verdict]


def test_the_highest_exception_counts_and_none_lowers_a_limit(market):
    market.exception(50, when(3, "09:00")).bid(130)
    market.exception(300, when(1, "09:10")).exception(200, when(1, "09:20")).bid(300, "S2", (1, "10:00"))
    assert market.verdicts() == ["accepted", "accepted"]


@pytest.mark.parametrize(
    ("mw", "verdict"), [("80", "accepted"), ("80.001", "over_voluntary_limit"), ("131", "over_limit")]
)
def test_the_lowest_voluntary_limit_in_force_binds(market, mw, verdict):
    market.voluntary(90).voluntary(80, DAY, DAY).voluntary(1, "2025-02-01", shift(DAY, -1))
    assert market.bid(mw).verdicts() == [verdict]


@pytest.fixture
def lowered(market):
    """The day before has a limit of 260 MW, posted a day before the day's own 130."""
    return market.forecast(2000, before(1)).bid(200, "early", (2, "09:00"))


def test_bids_over_the_days_own_posting_all_fall(lowered):
    assert lowered.bid(5, "early", (2, "09:00"), hours=(1,)).verdicts() == ["accepted", "limit_lowered"]
    assert lowered.standing_mw() == 0
    assert lowered.settings("rescreen = false").verdicts() == ["accepted"]


def test_bids_within_the_days_own_posting_get_no_extra_result(lowered):
    assert lowered.bid(130, "cut", when(2, "16:00") - SECOND).verdicts() == ["accepted", "accepted"]


def test_rescreening_comes_before_a_submission_of_the_same_instant(lowered):
    assert lowered.bid(130, "cut", (2, "16:00")).verdicts() == ["accepted", "limit_lowered", "accepted"]


def test_nothing_is_judged_before_its_time(lowered):
    assert lowered.verdicts(as_of=when(2, "08:59")) == []
    assert lowered.verdicts(as_of=when(2, "15:59")) == ["accepted"]


def test_a_submission_that_raises_no_hour_passes_and_one_that_raises_any_is_judged_on_all(lowered):
    lowered.settings("rescreen = false").bid(190, "lower").bid(1, "raise", (1, "10:00"), hours=(1,))
    assert lowered.verdicts() == ["accepted", "accepted", "over_limit"]


@pytest.mark.parametrize(("age", "posting_day"), [(0 * SECOND, shift(DAY, -8)), (SECOND, DAY)])
def test_a_posting_serves_for_168_hours(market, age, posting_day):
    old = shift(DAY, -8)
    market.load("A", 100, before(11)).load("B", 900, before(11)).forecast(2000, [old])
    verdicts = market.bid(1, at=when(3, "16:00") + age).table("screening_results")
    assert verdicts["posting_day"][0] == posting_day


@pytest.mark.parametrize(("mw", "verdict"), [("10", "accepted"), ("10.001", "over_limit")])
def test_a_contract_that_starts_after_the_posting_in_force_gives_the_adder(market, mw, verdict):
    market.forecast(1000, before(1)).contract("NEW", DAY).bid(mw, at=(2, "09:00"), lse="NEW")
    assert market.verdicts() == [verdict]
