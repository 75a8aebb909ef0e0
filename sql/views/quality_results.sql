-- One row per day, asset and check. Only failures are stored; the log says which checks ran.
WITH last_runs AS (
    SELECT day AS operating_day, max("commit") AS "commit"
    FROM log_index
    WHERE table_name = 'findings'
    GROUP BY day, stage
),
checks AS (
    SELECT
        "commit",
        unnest(
            from_json(detail -> 'checks', '[{"asset": "VARCHAR", "name": "VARCHAR", "severity": "VARCHAR"}]'),
            recursive := true
        )
    FROM log_index
    WHERE table_name IS NULL AND "commit" IN (SELECT "commit" FROM last_runs)
),
failures AS (
    SELECT
        operating_day,
        asset,
        check_name,
        string_agg(concat(zone || ': ', message, ' Rows: ', offending_rows), chr(10) ORDER BY zone) AS details
    FROM findings
    GROUP BY ALL
)
SELECT
    last_runs.operating_day,
    checks.asset,
    checks.name AS check_name,
    checks.severity,
    failures.details IS NULL AS passed,
    failures.details
FROM last_runs
JOIN checks USING ("commit")
LEFT JOIN failures
    ON failures.operating_day = last_runs.operating_day
    AND failures.asset = checks.asset
    AND failures.check_name = checks.name
