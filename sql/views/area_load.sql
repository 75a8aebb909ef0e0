-- One row per zone, load area and hour: the readings that add up to the zone's load.
-- A later file wins, but preliminary load never replaces metered load, nor unverified load verified.
WITH ranked AS (
    SELECT
        *,
        CASE standing
            WHEN 'preliminary' THEN bool_or(standing <> 'preliminary') OVER same_hour
            WHEN 'unverified' THEN bool_or(standing = 'verified') OVER same_hour
            ELSE false
        END AS is_outranked
    FROM raw_zone_load
    WINDOW same_hour AS (PARTITION BY operating_day, zone, load_area, datetime_beginning_utc)
),
newest AS (
    FROM ranked
    WHERE NOT is_outranked
    QUALIFY file_id = max(file_id) OVER (PARTITION BY operating_day, zone, load_area, datetime_beginning_utc)
)
SELECT operating_day, datetime_beginning_utc, zone, load_area, load_kw, standing, file_id, line
FROM newest
-- A figure for the whole zone counts only in hours with no load areas.
QUALIFY load_area IS NOT NULL
    OR count(load_area) OVER (PARTITION BY operating_day, zone, datetime_beginning_utc) = 0
