"""The simulation: short in CI, and for BIDSCREEN_SOAK_DAYS days under `make soak`."""

import os

import polars as pl
import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from assets.cross_checks import verdicts as cross_checks
from assets.screening_results import postings, verdicts
from market_day.timeline import Timeline
from replay.check import demand_bids
from tests.market_day.simulation import MOST_DAYS, MarketDays

SOAK_DAYS = int(os.environ.get("BIDSCREEN_SOAK_DAYS", "0"))
SHARES = 2 if SOAK_DAYS else 1

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _own_clock(monkeypatch):
    monkeypatch.setenv("BIDSCREEN_NOW", "")
    MarketDays.played.clear()


def play(number, episodes=4, steps=40):
    """A failure is not shrunk, which would take hours. Its seed and steps are printed."""
    limits = settings(
        max_examples=episodes, stateful_step_count=steps, phases=[Phase.generate], derandomize=False
    )
    run_state_machine_as_test(seed(number)(lambda: MarketDays()), settings=limits)


@pytest.mark.parametrize("share", range(SHARES))
def test_simulated_market_days_agree_with_the_model(share):
    number = share
    while (days_left := max(SOAK_DAYS // SHARES, 1) - MarketDays.played["days"]) > 0:
        play(number, *((2 + days_left // MOST_DAYS,) if SOAK_DAYS else (3, 6)))
        number += SHARES
    assert MarketDays.played["accepted"] and MarketDays.played["postings"]


def rescreen_only_at_the_posting_time(patch):
    def as_if_never_posted(computed, _, settings):
        return postings.limits_by_posting(computed, None, settings)

    # In the cross-checks too, which would otherwise withhold the verdicts before the model saw them.
    for module in (verdicts, cross_checks):
        patch.setattr(module, "limits_by_posting", as_if_never_posted)


def post_without_answering_arrivals(patch):
    claim = Timeline._claim_inbox
    patch.setattr(Timeline, "_claim_inbox", lambda self, is_patient: is_patient or claim(self, False))


def check_without_loaded_bids_that_have_no_time(patch):
    loaded = demand_bids._loaded_bids
    is_timed = ~pl.col("submission_id").str.starts_with("file-").fill_null(False)
    patch.setattr(demand_bids, "_loaded_bids", lambda *given: loaded(*given).filter(is_timed))


@pytest.mark.soak
@pytest.mark.parametrize(
    ("fault", "found_as"),
    [
        (rescreen_only_at_the_posting_time, "a total stands over its limit|receipts differ"),
        (post_without_answering_arrivals, "posted while an arrival waited|lacks its one answer"),
        (check_without_loaded_bids_that_have_no_time, "check differs"),
    ],
)
def test_the_simulation_finds_a_fault_that_is_put_back(monkeypatch, fault, found_as):
    fault(monkeypatch)
    with pytest.raises(AssertionError, match=found_as):
        for number in range(20):
            play(number)
