"""Which limit a submission meets at its own time. Tariff 1.10.1B(b) and (d)."""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from assets.demand_bid_limits import formula_table
from assets.screening_results.postings import POSTING
from market import deadlines, parameters
from market.calendar import covers
from market.settings import Settings
from warehouse.schema import PAIR

_COVERS_DAY = covers(pl.col("operating_day"))


@dataclass(frozen=True)
class Entitlements:
    """Everything that says how much an LSE may bid."""

    limits: pl.DataFrame
    contracts: pl.DataFrame
    exceptions: pl.DataFrame
    voluntary_limits: pl.DataFrame
    # Every revision of the posted limits, which replace `limits` on their days.
    posted: pl.DataFrame | None = None


def with_limit_in_force(
    events: pl.DataFrame,
    postings: pl.DataFrame,
    posted_limits: pl.DataFrame,
    entitlements: Entitlements,
    settings: Settings,
) -> pl.DataFrame:
    """Adds the limit, its source and `lacks_contract` to rows with an LSE, zone, day and `judged_at`."""
    pairs = events.select(PAIR).unique()
    contracts = entitlements.contracts
    contracted = pairs.join(contracts, on=["lse", "zone"]).filter(_COVERS_DAY).select(PAIR).unique()
    zones_started = contracts.group_by("zone").agg(first_contract_day=pl.col("start_day").min())
    voluntary = (
        pairs.join(entitlements.voluntary_limits, on=["lse", "zone"])
        .filter(_COVERS_DAY)
        .group_by(PAIR)
        .agg(pl.col("voluntary_limit_kw").min())
    )
    adders = formula_table(pairs["operating_day"].unique(), settings).select("operating_day", "adder_kw")

    has_contract = pl.col("has_contract").fill_null(False)
    newcomer = pl.when(has_contract, pl.col("posting_day").is_not_null()).then("adder_kw")
    ordinary = pl.coalesce("posted_limit_kw", newcomer)
    return (
        events.lazy()
        .join(
            _postings_used(events, postings, settings),
            on=["operating_day", "zone", "judged_at"],
            how="left",
        )
        .join(posted_limits.lazy(), on=[*POSTING, "lse"], how="left")
        .join(_exceptions_used(events, entitlements.exceptions), on=[*PAIR, "judged_at"], how="left")
        .join(contracted.lazy().with_columns(has_contract=True), on=PAIR, how="left")
        .join(zones_started.lazy(), on="zone", how="left")
        .join(voluntary.lazy(), on=PAIR, how="left")
        .join(adders.lazy(), on="operating_day")
        .with_columns(
            limit_kw=pl.max_horizontal(ordinary, "exception_kw"),
            limit_source=pl.when(pl.col("exception_kw") > ordinary.fill_null(-1))
            .then(pl.lit("exception"))
            .when(pl.col("posted_limit_kw").is_not_null())
            .then(pl.lit("posting"))
            .when(ordinary.is_not_null())
            .then(pl.lit("contract")),
            lacks_contract=(pl.col("first_contract_day") <= pl.col("operating_day")).fill_null(False)
            & ~has_contract,
        )
        .drop("has_contract", "first_contract_day", "adder_kw")
        .collect()
    )


def _postings_used(events: pl.DataFrame, postings: pl.DataFrame, settings: Settings) -> pl.LazyFrame:
    """The latest day's posting among those still alive at the time; failing that, the day's own."""
    days, life = events["operating_day"].unique(), settings.amended(parameters.POSTING_LIFE_HOURS)
    lives = pl.Series("life", [timedelta(hours=life.on(day).value) for day in days], pl.Duration("us"))
    backs = pl.DataFrame({"back": range(deadlines.oldest_posting(settings), 1)})
    reach = (
        pl.DataFrame([days, lives])
        .join(backs, how="cross")
        .select("operating_day", "life", posting_day=pl.col("operating_day") + pl.duration(days="back"))
    )
    time = pl.col("judged_at")
    is_alive = pl.col("posting_time").is_between(time - pl.col("life"), time) & (
        pl.col("since") <= time
    ).fill_null(True)
    key = ["operating_day", "zone", "judged_at"]
    return (
        events.lazy()
        .select(key)
        .unique()
        .join(reach.join(postings, on="posting_day").lazy(), on=["operating_day", "zone"])
        .filter(
            (pl.col("until") > time).fill_null(True),
            is_alive | (pl.col("posting_day") == pl.col("operating_day")),
        )
        .sort(is_alive, "posting_day", -pl.col("posting_revision"))
        .unique(key, keep="last")
        .select(*key, "posting_day", "posting_revision")
    )


def _exceptions_used(events: pl.DataFrame, exceptions: pl.DataFrame) -> pl.LazyFrame:
    approved = exceptions.lazy().filter(pl.col("status") == "approved")
    return (
        events.lazy()
        .select(*PAIR, "judged_at")
        .join(approved, on=PAIR)
        .filter((pl.col("decided_at") <= pl.col("judged_at")).fill_null(True))
        .sort("approved_kw", "request_id", descending=[True, False], nulls_last=True)
        .group_by(*PAIR, "judged_at")
        .agg(exception_id=pl.col("request_id").first(), exception_kw=pl.col("approved_kw").first())
    )
