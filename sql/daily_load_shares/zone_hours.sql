-- One row per zone, basis and hour: the denominator of a share, and whether it can be trusted.
WITH part_load AS NOT MATERIALIZED (
    SELECT operating_day, datetime_beginning_utc, zone, 'lse_sum' AS basis, lse AS part, load_kw FROM lse_load
    UNION ALL
    SELECT operating_day, datetime_beginning_utc, zone, 'zone_load', load_area, load_kw FROM area_load
),
totals AS (
    SELECT operating_day, datetime_beginning_utc, zone, basis, sum(load_kw) AS load_kw, count(part) AS part_count
    FROM part_load
    GROUP BY ALL
),
majors AS (FROM zone_parts WHERE is_major),
-- One large meter reading zero would shrink the zone, and lift every other part's share for a week.
silences AS (
    SELECT totals.datetime_beginning_utc, totals.zone, totals.basis, list(part ORDER BY part) AS silent_parts
    FROM totals
    JOIN majors USING (operating_day, zone, basis)
    ANTI JOIN (FROM part_load SEMI JOIN majors USING (operating_day, zone, basis, part) WHERE load_kw <> 0)
        USING (datetime_beginning_utc, zone, basis, part)
    WHERE part_count > 0
    GROUP BY ALL
)
SELECT
    operating_day,
    datetime_beginning_utc,
    zone,
    basis,
    CAST(load_kw AS BIGINT) AS load_kw,
    load_kw <= 0 OR (silent_parts IS NOT NULL AND NOT keeps_suspect_hours) AS is_suspect,
    coalesce(silent_parts, []) AS silent_parts
FROM totals
LEFT JOIN silences USING (datetime_beginning_utc, zone, basis)
CROSS JOIN choices
ORDER BY operating_day, zone, basis, datetime_beginning_utc
