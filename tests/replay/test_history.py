"""`log`, `diff`, and the mark of a simulated clock."""

from assets.screening_results.asset import screening_results
from intake.loading import retract
from tests.replay.conftest import JULY_15
from tests.scenario import DAY, compute, when
from warehouse.store.home import login


def test_the_log_says_who_did_what(live):
    rows = live.rows("log")
    assert {row["is_simulated"] for row in rows} == {"true"}
    done = {(row["action"], row["by"]) for row in rows}
    assert done >= {("load", login()), ("retract", login()), ("post", "desk"), ("refuse", "Acme")}
    assert done >= {("request", "acme"), ("approve", "credit desk")}
    assert "compute" not in {row["action"] for row in rows}
    (row,) = live.rows("log", "--action", "retract")
    assert row["what"] == "3_forecast_bge_wrong.csv (file 3): Ten times too high"
    assert [row["action"] for row in live.rows("log", "--by", "DESK", "--since", "2025-07-13T17:00")][:1] == [
        "post"
    ]


def test_a_change_of_settings_shows_once_in_the_log_and_in_verify(bidscreen, market, home):
    market.settings("load_lag_days = 4").contract("A").store()
    market.contract("B").store()
    (row,) = bidscreen.rows("log", "--action", "settings")
    assert (row["what"], row["is_simulated"]) == ("load_lag_days = 4 (was 3)", "false")
    assert row["what"] in bidscreen("verify").stderr


def test_a_simulated_clock_is_marked_wherever_it_shows_and_a_real_one_nowhere(
    bidscreen, home, live, tmp_path
):
    for command, day, lse, is_simulated in ((live, JULY_15, "Acme", True), (bidscreen, DAY, "A", False)):
        command("report", day, "--lse", lse, "--out", tmp_path / "r.html")
        printed = [command(*words).output for words in (["log"], ["files"], ["explain", day, lse, "PECO"])]
        for text in (*printed, (tmp_path / "r.html").read_text()):
            assert ("simulated" in text.lower()) == is_simulated


def test_a_simulated_day_verifies_and_gives_its_digest_again_by_commit(live):
    said = live("verify", "--strict").stderr
    assert "Simulated:" in said and said.split()[-2] == "--at-commit"
    assert "the log ends at" in live("verify", "--at-commit", 999, exit_code=1).stderr


def flips(bidscreen):
    rows = [row for row in bidscreen.rows("diff") if row["change"] == "verdict"]
    return [(row["zone"], row["recorded_verdict"], row["restated_verdict"], row["cause"]) for row in rows]


def test_diff_names_the_files_behind_a_day_that_was_posted_again(live):
    bge, peco = (
        "3_forecast_bge_wrong.csv (file 3, retracted); 5_forecast_bge_right.csv",
        "4_forecast_peco.csv",
    )
    found = [(*row[:3], row[3].rpartition(" (file")[0]) for row in flips(live)]
    assert found == [
        ("BGE", "accepted", "over_limit", bge),
        ("BGE", "limit_lowered", "", bge),
        ("PECO", "accepted", "over_limit", peco),
        ("PECO", "limit_lowered", "", peco),
    ]


def test_diff_names_no_later_bid_unused_forecast_or_idle_setting(bidscreen, market, home):
    market.settings("limit_jump_percent = 5").bid(1, "later", (1, "10:30")).forecast(
        9000, issued=(2, "20:00")
    ).store()
    market.exception(500, when(0, "09:00")).store()
    market.forecast(2000, issued=(2, "15:30")).store()
    (flip,) = [row for row in flips(bidscreen) if row[1]]
    assert (
        flip[1:3] == ("over_limit", "accepted")
        and flip[3].startswith("04-forecast.csv")
        and ";" not in flip[3]
    )


def test_diff_names_an_earlier_bid_and_a_setting_that_matters(bidscreen, market):
    market.tenth().bid(100, "first", (1, "08:00")).store()
    warehouse = compute(market.bid(100, "second", place="PECO_RESID_AGG").store(), [DAY], [screening_results])
    retract(warehouse, 3, "")
    assert flips(bidscreen) == [("PECO", "over_limit", "accepted", "03-bids.csv (file 3, retracted)")]
    market.settings("limit_jump_percent = 5\nload_lag_days = 30")
    assert {row["cause"] for row in bidscreen.rows("diff") if row["change"] == "limit"} == {
        "setting load_lag_days"
    }
