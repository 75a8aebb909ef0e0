"""Which of several files' readings counts, against the rule in plain Python."""

import random
from collections import defaultdict

import polars as pl
import pytest

import sql
from assets.daily_load_shares import counted_load
from intake.kinds.load import RAW_LSE_LOAD
from tests.scenario import DAY, hour


@pytest.mark.parametrize("files", [1, 4])
def test_the_latest_reading_counts_unless_a_more_settled_one_outranks_it(files):
    chance, readings = random.Random(files), defaultdict(list)
    for file_id in range(files):
        for key in ((lse, hour(number)) for lse in "ABCDEFGH" for number in range(1, 25)):
            if chance.random() < 0.7:
                readings[key].append((file_id, chance.choice(RAW_LSE_LOAD["standing"].choices)))
    raw = pl.DataFrame(
        [
            (DAY, start, lse, "PECO", 1, standing, 2, file_id)
            for (lse, start), own in readings.items()
            for file_id, standing in own
        ],
        {**RAW_LSE_LOAD.schema, "file_id": pl.Int64},
        orient="row",
    )

    def winner(own):
        given = {standing for _, standing in own}
        outranked = {"preliminary": given != {"preliminary"}, "unverified": "verified" in given}
        return max(file_id for file_id, standing in own if not outranked.get(standing))

    expected = sorted((*key, winner(own)) for key, own in readings.items())
    for rows in (counted_load(raw), sql.run("views/lse_load", raw_lse_load=raw)):
        assert sorted(rows["lse", "datetime_beginning_utc", "file_id"].rows()) == expected
