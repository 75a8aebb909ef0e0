-- One row per Operating Day and Mid-Atlantic zone with no forecast of its own: its part of the total's peak.
WITH zone_load AS (
    FROM zone_hours
    WHERE zone = 'MIDATL' OR zone IN (FROM mid_atlantic_zones)
    QUALIFY row_number() OVER (PARTITION BY zone, datetime_beginning_utc ORDER BY basis = 'zone_load' DESC) = 1
),
-- A sum over some of the zones would hand them the others' forecast, so it takes all or PJM's own total.
region_load AS (
    SELECT
        datetime_beginning_utc,
        if(
            count(*) FILTER (zone <> 'MIDATL') = (SELECT count(*) FROM mid_atlantic_zones),
            sum(load_kw) FILTER (zone <> 'MIDATL'),
            sum(load_kw) FILTER (zone = 'MIDATL')
        ) AS region_kw
    FROM zone_load
    GROUP BY ALL
),
region_peaks AS (
    SELECT windows.operating_day, windows.zone, datetime_beginning_utc, load_kw, region_kw
    FROM (SELECT *, unnest(window_days) AS load_day FROM share_windows WHERE no_share_reason IS NULL) AS windows
    JOIN zone_hours AS hours
        ON hours.operating_day = load_day AND hours.zone = windows.zone AND hours.basis = windows.basis
    JOIN region_load USING (datetime_beginning_utc)
    WHERE windows.zone IN (FROM mid_atlantic_zones) AND NOT is_suspect AND region_kw > 0
    QUALIFY row_number() OVER (
        PARTITION BY windows.operating_day, windows.zone ORDER BY region_kw DESC, datetime_beginning_utc
    ) = 1
)
SELECT
    total.* REPLACE (
        region_peaks.zone AS zone,
        CAST(issued_peak_kw::HUGEINT * load_kw // region_kw AS BIGINT) AS peak_forecast_kw,
        datetime_beginning_utc AS region_peak_hour,
        load_kw AS apportion_zone_kw,
        CAST(region_kw AS BIGINT) AS apportion_region_kw,
        concat_ws(',', 'apportioned_forecast', nullif(flags, '')) AS flags
    )
FROM region_peaks
ANTI JOIN peak_load_forecasts AS own USING (operating_day, zone)
JOIN peak_load_forecasts AS total ON total.operating_day = region_peaks.operating_day AND total.zone = 'MIDATL'
