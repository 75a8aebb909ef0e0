-- One row per verdict: the posting, exception, contract and voluntary limit that held when it was judged.
WITH candidates AS (
    SELECT
        moments.*,
        posting_day,
        posting_revision,
        posting_time BETWEEN judged_at - to_microseconds(life_hours * 3600000000) AND judged_at
            AND coalesce(since <= judged_at, true) AS is_alive
    FROM (SELECT DISTINCT operating_day, zone, judged_at FROM verdicts) AS moments
    JOIN days USING (operating_day)
    JOIN postings USING (zone)
    WHERE posting_day <= operating_day AND coalesce(judged_at < until, true)
),
used AS (
    FROM candidates
    WHERE is_alive OR posting_day = operating_day
    QUALIFY row_number() OVER (
        PARTITION BY operating_day, zone, judged_at ORDER BY is_alive DESC, posting_day DESC, posting_revision
    ) = 1
),
granted AS (
    SELECT operating_day, lse, zone, sequence, request_id AS exception_id, approved_kw AS exception_kw
    FROM verdicts
    JOIN exceptions USING (operating_day, lse, zone)
    WHERE status = 'approved' AND coalesce(decided_at <= judged_at, true)
    QUALIFY row_number() OVER (
        PARTITION BY operating_day, lse, zone, sequence ORDER BY approved_kw DESC NULLS LAST, request_id
    ) = 1
),
holders AS (
    SELECT DISTINCT operating_day, lse, zone, adder_kw, true AS has_contract
    FROM days
    JOIN contracts ON operating_day BETWEEN start_day AND coalesce(end_day, operating_day)
),
own_limits AS (
    SELECT operating_day, lse, zone, min(voluntary_limit_kw) AS voluntary_limit_kw
    FROM days
    JOIN voluntary_limits ON operating_day BETWEEN start_day AND coalesce(end_day, operating_day)
    GROUP BY ALL
)
SELECT
    operating_day,
    lse,
    zone,
    sequence,
    posting_day,
    posting_revision,
    posted_limit_kw,
    exception_id,
    exception_kw,
    voluntary_limit_kw,
    greatest(coalesce(posted_limit_kw, if(posting_day IS NULL, NULL, adder_kw)), exception_kw) AS limit_kw,
    CASE limit_kw
        WHEN posted_limit_kw THEN 'posting'
        WHEN if(posted_limit_kw IS NULL AND posting_day IS NOT NULL, adder_kw, NULL) THEN 'contract'
        WHEN exception_kw THEN 'exception'
    END AS limit_source,
    has_contract IS NULL AND coalesce(first_contract_day <= operating_day, false) AS lacks_contract
FROM verdicts
LEFT JOIN used USING (operating_day, zone, judged_at)
LEFT JOIN posted_limits USING (posting_day, zone, posting_revision, lse)
LEFT JOIN granted USING (operating_day, lse, zone, sequence)
LEFT JOIN holders USING (operating_day, lse, zone)
LEFT JOIN own_limits USING (operating_day, lse, zone)
LEFT JOIN (SELECT zone, min(start_day) AS first_contract_day FROM contracts GROUP BY zone) USING (zone)
