-- One row per zone and Operating Day with any load or forecast: whether it gets limits, and if not, why.
SELECT
    operating_day,
    zone,
    CASE
        WHEN share_windows.basis IS NULL THEN 'no_load'
        WHEN no_share_reason IS NOT NULL THEN no_share_reason
        WHEN peak_forecast_kw IS NOT NULL THEN NULL
        WHEN zone IN (FROM mid_atlantic_zones)
            AND operating_day IN (SELECT operating_day FROM peak_load_forecasts WHERE zone = 'MIDATL')
            THEN 'only_midatl_forecast'
        ELSE 'no_forecast'
    END AS no_limit_reason
FROM share_windows
FULL JOIN (FROM peak_load_forecasts WHERE zone <> 'MIDATL') USING (operating_day, zone)
ORDER BY operating_day, zone
