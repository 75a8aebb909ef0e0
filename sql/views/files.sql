-- One row per file that was loaded.
WITH contents AS (
    SELECT "commit", sum(row_count) AS row_count, min(day) AS first_day, max(day) AS last_day
    FROM log_index
    WHERE action = 'load' AND table_name NOT IN ('lse_names', 'added_lines')
    GROUP BY "commit"
),
retractions AS (
    SELECT
        CAST(detail ->> 'file_id' AS BIGINT) AS "commit",
        committed_at,
        detail ->> 'reason' AS reason,
        "by",
        simulated
    FROM log_index
    WHERE action = 'retract'
)
SELECT
    loads."commit" AS file_id,
    loads.detail ->> 'name' AS name,
    loads.detail ->> 'kind' AS kind,
    coalesce(contents.row_count, 0) AS row_count,
    contents.first_day,
    contents.last_day,
    loads.committed_at AS loaded_at,
    retractions.committed_at AS retracted_at,
    retractions.reason AS retraction_reason,
    loads.detail ->> 'options' AS options,
    loads.detail ->> 'sha256' AS sha256,
    loads."by" AS loaded_by,
    retractions."by" AS retracted_by,
    CASE WHEN retractions.simulated THEN true ELSE loads.simulated END AS is_simulated
FROM log_index AS loads
LEFT JOIN contents USING ("commit")
LEFT JOIN retractions USING ("commit")
WHERE loads.action = 'load' AND loads.table_name IS NULL
