-- One row per zone and Operating Day with load in its look-back: the days that count, and their flags.
WITH looked_at AS (
    SELECT days.operating_day, days.window_length, zone_days.operating_day AS load_day, zone_days.* EXCLUDE (operating_day)
    FROM days
    JOIN zone_days ON zone_days.operating_day BETWEEN days.first_load_day AND days.last_load_day
    WHERE zone <> 'MIDATL'
),
zones AS (
    SELECT
        operating_day,
        zone,
        window_length,
        if(bool_or(basis = 'zone_load'), 'zone_load', 'lse_sum') AS basis,
        bool_or(lse_count > 0) AS has_lse_load
    FROM looked_at
    GROUP BY ALL
),
window_days AS (
    FROM looked_at
    SEMI JOIN zones USING (operating_day, zone, basis)
    WHERE is_available
    QUALIFY row_number() OVER (PARTITION BY operating_day, zone ORDER BY load_day DESC) <= window_length
),
windows AS (
    SELECT
        operating_day,
        zone,
        list(load_day ORDER BY load_day) AS window_days,
        CAST(sum(suspect_count) AS BIGINT) AS suspect_count,
        list_sort(list_distinct(flatten(list(missing_areas)))) AS missing_areas
    FROM window_days
    GROUP BY ALL
),
lone_lses AS (
    SELECT window_days.operating_day, window_days.zone, min(lse) = max(lse) AS has_one_lse
    FROM window_days
    JOIN daily_load_shares AS shares ON shares.operating_day = load_day AND shares.zone = window_days.zone
    GROUP BY ALL
),
-- A late file and a change of supplier look alike, so this is for a person to decide.
vanished AS (
    SELECT today.operating_day, today.zone, list(part || ' on ' || load_day ORDER BY load_day, part) AS missing_parts
    FROM window_days AS today
    JOIN (SELECT operating_day + 1 AS load_day, zone, basis, unnest(major_parts) AS part FROM zone_days)
        USING (load_day, zone, basis)
    -- A whole-zone figure has no parts, and lacks none.
    WHERE len(loaded_parts) > 0 AND NOT list_contains(loaded_parts, part)
    GROUP BY ALL
)
SELECT
    operating_day,
    zone,
    basis,
    coalesce(windows.window_days, []) AS window_days,
    CASE
        WHEN NOT has_lse_load THEN 'no_lse_load'
        WHEN windows.window_days IS NULL THEN 'no_available_day'
        WHEN basis = 'lse_sum' AND has_one_lse AND zone NOT IN (FROM single_lse_zones) THEN 'single_lse'
    END AS no_share_reason,
    coalesce(suspect_count, 0) AS suspect_count,
    coalesce(missing_areas, []) AS missing_areas,
    coalesce(missing_parts, []) AS missing_parts,
    concat_ws(
        ',',
        if(len(missing_areas) > 0, 'incomplete_zone', NULL),
        if(len(missing_parts) > 0, 'missing_part', NULL),
        if(len(windows.window_days) < window_length, 'short_window', NULL),
        if(suspect_count > 0, 'suspect_hours', NULL)
    ) AS flags
FROM zones
LEFT JOIN windows USING (operating_day, zone)
LEFT JOIN lone_lses USING (operating_day, zone)
LEFT JOIN vanished USING (operating_day, zone)
ORDER BY operating_day, zone
