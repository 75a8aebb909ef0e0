-- One row per revision of a result table's day.
SELECT
    table_name,
    day AS operating_day,
    revision,
    is_current,
    row_count,
    "commit" AS commit_number,
    committed_at,
    nullif(run_id, '') AS run_id,
    nullif(sha256, '') AS sha256,
    "by" AS committed_by,
    simulated AS is_simulated
FROM catalog
WHERE revision > 0 AND table_name <> 'findings'
