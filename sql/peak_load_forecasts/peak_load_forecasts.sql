-- One row per zone and Operating Day: the peak of the forecast that counts.
WITH hourly AS (
    SELECT
        operating_day,
        zone,
        issued_at,
        datetime_beginning_utc,
        CAST(sum(forecast_kw) AS BIGINT) AS forecast_kw,
        count(*) AS area_count
    FROM raw_forecasts
    GROUP BY ALL
    -- UGI alone is no forecast of PPL.
    HAVING bool_or(forecast_area = zone)
),
peaks AS (
    SELECT
        operating_day,
        zone,
        issued_at,
        max(forecast_kw) AS peak_kw,
        arg_min(datetime_beginning_utc, (-forecast_kw, datetime_beginning_utc)) AS peak_hour,
        count(*) AS hour_count,
        min(area_count) AS area_count
    FROM hourly
    GROUP BY ALL
),
chosen AS (
    SELECT peaks.*, posting_time, coalesce(issued_at > posting_time, false) AS is_late
    FROM peaks
    JOIN days USING (operating_day)
    CROSS JOIN choices
    WHERE issued_at IS NULL OR issued_at <= least(bid_close, as_of)
    QUALIFY row_number() OVER (
        PARTITION BY operating_day, zone
        ORDER BY
            is_late,
            if(is_late, issued_at, NULL),
            if(takes_latest, issued_at, NULL) DESC NULLS LAST,
            peak_kw DESC,
            issued_at NULLS LAST
    ) = 1
)
SELECT
    chosen.operating_day,
    chosen.zone,
    peak_kw AS peak_forecast_kw,
    peak_hour,
    chosen.issued_at AS forecast_issued_at,
    if(is_late, chosen.issued_at, posting_time) AS posting_time,
    peak_kw AS issued_peak_kw,
    NULL::TIMESTAMPTZ AS region_peak_hour,
    NULL::BIGINT AS apportion_zone_kw,
    NULL::BIGINT AS apportion_region_kw,
    hour_count,
    concat_ws(
        ',',
        if(area_count < 2 AND chosen.zone IN (FROM two_area_zones), 'incomplete_zone', NULL),
        if(is_late, 'late_forecast', NULL),
        if(chosen.issued_at IS NULL, 'undated_forecast', NULL)
    ) AS flags,
    list(file_id ORDER BY forecast_area) AS forecast_file_ids,
    list(line ORDER BY forecast_area) AS forecast_lines
FROM chosen
JOIN raw_forecasts AS source
    ON source.zone = chosen.zone
    AND source.datetime_beginning_utc = peak_hour
    AND source.issued_at IS NOT DISTINCT FROM chosen.issued_at
GROUP BY ALL
ORDER BY chosen.operating_day, chosen.zone
