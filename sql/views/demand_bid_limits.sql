-- One row per LSE, zone and Operating Day: the posted limit where the day is posted, else the newest.
SELECT *, true AS is_posted
FROM posted_limits
UNION ALL BY NAME
SELECT *, false AS is_posted, revision AS limits_revision
FROM demand_bid_limits
WHERE operating_day NOT IN (SELECT operating_day FROM posted_limits)
