-- One row per LSE, zone and hour: the reading that counts.
-- A later file wins, but preliminary load never replaces metered load, nor unverified load verified.
WITH zone_days AS (
    SELECT operating_day, zone, min(file_id) <> max(file_id) AS is_contested
    FROM raw_lse_load
    GROUP BY ALL
),
-- Ranking is slow, and needless where one file holds the zone's day.
contested AS (
    SELECT
        *,
        CASE standing
            WHEN 'preliminary' THEN bool_or(standing <> 'preliminary') OVER same_hour
            WHEN 'unverified' THEN bool_or(standing = 'verified') OVER same_hour
            ELSE false
        END AS is_outranked
    FROM raw_lse_load
    SEMI JOIN (FROM zone_days WHERE is_contested) USING (operating_day, zone)
    WINDOW same_hour AS (PARTITION BY operating_day, zone, lse, datetime_beginning_utc)
)
SELECT operating_day, datetime_beginning_utc, lse, zone, load_kw, standing, file_id, line
FROM raw_lse_load
ANTI JOIN (FROM zone_days WHERE is_contested) USING (operating_day, zone)
UNION ALL
SELECT operating_day, datetime_beginning_utc, lse, zone, load_kw, standing, file_id, line
FROM contested
WHERE NOT is_outranked
QUALIFY file_id = max(file_id) OVER (PARTITION BY operating_day, zone, lse, datetime_beginning_utc)
