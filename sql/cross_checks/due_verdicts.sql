-- One row per submission or rescreening that is due a verdict and has no receipt, in the order of judging.
WITH last_receipts AS (
    FROM receipts
    QUALIFY sequence = max(sequence) OVER (PARTITION BY operating_day, lse, zone)
),
unanswered AS (
    SELECT
        operating_day,
        lse,
        zone,
        submission_id,
        submitted_at,
        list(file_id ORDER BY file_id) AS file_ids,
        arg_min(line, (file_id, line)) AS line,
        arg_min(is_arrival, file_id) AS is_arrival
    FROM files
    ANTI JOIN (FROM receipts WHERE submitted_at IS NOT NULL) USING (operating_day, lse, zone, submission_id, submitted_at)
    ANTI JOIN (
        SELECT operating_day, lse, zone, submission_id, unnest(file_ids) AS untimed_file
        FROM receipts
        WHERE submitted_at IS NULL
    ) USING (operating_day, lse, zone, submission_id, untimed_file)
    WHERE NOT is_retracted
    GROUP BY operating_day, lse, zone, submission_id, submitted_at, untimed_file
),
submissions AS (
    SELECT made.*, greatest(coalesce(made.submitted_at, bid_close), last.judged_at) AS judged_at
    FROM unanswered AS made
    JOIN days USING (operating_day)
    LEFT JOIN last_receipts AS last USING (operating_day, lse, zone)
    WHERE is_arrival OR coalesce(coalesce(made.submitted_at, bid_close) >= last.judged_at, true)
),
-- The day's own postings, for each LSE with bids. A rescreening can only follow `judged_at`.
postings_met AS (
    SELECT
        *,
        coalesce(since, posting_time) AS starts_at,
        posted_at <= bid_close AS is_posted_in_time
    FROM (
        SELECT operating_day, lse, zone, min(judged_at) AS judged_at
        FROM (FROM submissions UNION ALL BY NAME FROM last_receipts)
        GROUP BY ALL
    )
    JOIN (SELECT * RENAME (posting_day AS operating_day) FROM postings) USING (operating_day, zone)
    JOIN days USING (operating_day)
),
rescreenings AS (
    -- At the posting's nominal time, if it was not really made by the close or a bid came before it was.
    SELECT operating_day, lse, zone, starts_at AS judged_at
    FROM postings_met AS own
    LEFT JOIN submissions AS bid USING (operating_day, lse, zone)
    WHERE own.judged_at < starts_at
        AND (is_posted_in_time IS NOT true OR (starts_at <= bid.judged_at AND bid.judged_at < posted_at))
    UNION
    -- When it was really made, unless the last receipt had already met it.
    SELECT operating_day, lse, zone, posted_at
    FROM postings_met AS own
    LEFT JOIN last_receipts AS last USING (operating_day, lse, zone)
    WHERE is_posted_in_time AND if(
        last.sequence IS NULL,
        own.judged_at < posted_at,
        last.judged_at <= posted_at AND coalesce(last.judged_at < until, true) AND (
            last.posting_day IS DISTINCT FROM operating_day
            OR coalesce(last.posting_revision < own.posting_revision, receipted_at < posted_at)
        )
    )
),
due AS (
    FROM submissions
    UNION ALL BY NAME
    SELECT *, 'rescreen' AS submission_id, judged_at AS submitted_at, []::BIGINT[] AS file_ids FROM rescreenings
)
SELECT
    operating_day,
    lse,
    zone,
    coalesce(last.sequence, 0) + row_number() OVER (
        PARTITION BY operating_day, lse, zone ORDER BY due.judged_at, due.file_ids[1] NULLS FIRST, line
    ) AS sequence,
    due.submission_id,
    due.submitted_at,
    due.judged_at,
    due.file_ids
FROM due
LEFT JOIN last_receipts AS last USING (operating_day, lse, zone)
WHERE due.judged_at <= (SELECT as_of FROM clock)
