-- One row per LSE, zone and hour: the reading that counts.
-- A later file wins, but preliminary load never replaces metered load, nor unverified load verified.
WITH contested AS (
    -- Choosing hour by hour is slow, and needless where one file holds the LSE's day.
    SELECT operating_day, zone, lse
    FROM raw_lse_load
    GROUP BY ALL
    HAVING min(file_id) <> max(file_id)
),
winners AS (
    SELECT
        operating_day,
        zone,
        lse,
        datetime_beginning_utc,
        CASE
            WHEN bool_or(standing = 'verified')
                THEN max(CASE WHEN standing NOT IN ('preliminary', 'unverified') THEN file_id END)
            ELSE coalesce(max(CASE WHEN standing <> 'preliminary' THEN file_id END), max(file_id))
        END AS winner
    FROM raw_lse_load
    SEMI JOIN contested USING (operating_day, zone, lse)
    GROUP BY operating_day, zone, lse, datetime_beginning_utc
)
SELECT operating_day, datetime_beginning_utc, lse, zone, load_kw, standing, file_id, line
FROM raw_lse_load
LEFT JOIN winners USING (operating_day, zone, lse, datetime_beginning_utc)
WHERE file_id = coalesce(winner, file_id)
