-- One row per stored part, with whether it still counts.
WITH retractions AS (
    SELECT CAST(detail ->> 'file_id' AS BIGINT) AS file_id
    FROM log_index
    WHERE action = 'retract'
)
SELECT
    "commit",
    committed_at,
    stage,
    run_id,
    "by",
    simulated,
    table_name,
    day,
    row_count,
    sha256,
    revision,
    delta,
    concat(CASE WHEN delta <> '' THEN concat('r', revision, '-') END, sha256, '.parquet') AS file,
    -- An asset that computes a day again with the same findings repeats the entry, not the revision.
    action = 'load'
        OR "commit" = min("commit") OVER (PARTITION BY table_name, stage, day, revision) AS is_first,
    CASE
        WHEN action = 'load' THEN "commit" NOT IN (FROM retractions)
        ELSE revision = max(revision) OVER (PARTITION BY table_name, stage, day)
    END AS is_current
FROM log_index
WHERE table_name IS NOT NULL
