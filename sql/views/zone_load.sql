-- One row per zone and hour for which zone load was loaded.
SELECT operating_day, datetime_beginning_utc, zone, sum(load_kw) AS load_kw
FROM area_load
WHERE zone <> 'MIDATL'
GROUP BY ALL
