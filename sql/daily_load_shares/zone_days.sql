-- One row per zone, basis and day of load: whether the day may enter a window, and what it lacks.
WITH hours AS (
    SELECT operating_day, zone, basis, count(*) AS hour_count, count(*) FILTER (is_suspect) AS suspect_count
    FROM zone_hours
    GROUP BY ALL
),
parts AS (
    SELECT
        operating_day,
        zone,
        basis,
        list(part) AS listed_parts,
        list_sort(list(part) FILTER (has_load)) AS loaded_parts,
        list_sort(list(part) FILTER (is_major)) AS major_parts
    FROM zone_parts
    WHERE part IS NOT NULL
    GROUP BY ALL
),
lses AS (
    SELECT operating_day, zone, count(*) AS lse_count
    FROM zone_parts
    WHERE basis = 'lse_sum'
    GROUP BY ALL
),
gaps AS (
    SELECT operating_day, zone, basis, list(load_area ORDER BY load_area) AS missing_areas
    FROM parts
    JOIN known_areas USING (zone)
    WHERE basis = 'zone_load' AND first_day <= operating_day AND NOT list_contains(listed_parts, load_area)
    GROUP BY ALL
)
SELECT
    operating_day,
    zone,
    basis,
    hour_count,
    suspect_count,
    coalesce(lse_count, 0) AS lse_count,
    hour_count = hours_in_day AND suspect_count < hour_count AND lse_count IS NOT NULL AS is_available,
    coalesce(loaded_parts, []) AS loaded_parts,
    coalesce(major_parts, []) AS major_parts,
    coalesce(missing_areas, []) AS missing_areas
FROM hours
JOIN days USING (operating_day)
LEFT JOIN parts USING (operating_day, zone, basis)
LEFT JOIN lses USING (operating_day, zone)
LEFT JOIN gaps USING (operating_day, zone, basis)
ORDER BY operating_day, zone, basis
