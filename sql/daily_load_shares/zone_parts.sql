-- One row per zone, basis, day and part (a load area or an LSE). A whole-zone figure has a null part.
WITH part_load AS (
    SELECT operating_day, zone, 'lse_sum' AS basis, lse AS part, load_kw FROM lse_load
    UNION ALL
    SELECT operating_day, zone, 'zone_load', load_area, load_kw FROM area_load
),
energy AS (
    SELECT operating_day, zone, basis, part, sum(load_kw) AS energy_kwh, bool_or(load_kw <> 0) AS has_load
    FROM part_load
    GROUP BY ALL
)
SELECT
    operating_day,
    zone,
    basis,
    part,
    has_load,
    part IS NOT NULL
        AND has_load
        AND 10 * energy_kwh >= sum(energy_kwh) OVER (PARTITION BY operating_day, zone, basis) AS is_major
FROM energy
