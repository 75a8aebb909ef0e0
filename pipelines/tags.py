"""The tags that bidscreen puts on its runs."""

# On every run of bidscreen's jobs, to tell them from a user's own: "market_day" or "backfill".
WORK = "bidscreen/work"
MARKET_DAY = {WORK: "market_day"}
BACKFILL = {WORK: "backfill"}
# The newest commit as the run began.
BEGAN = "bidscreen/began_at_commit"
# The run has reported its own commits up to this one.
REPORTED = "bidscreen/reported_to_commit"
