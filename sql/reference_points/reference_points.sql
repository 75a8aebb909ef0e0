-- One row per LSE, zone and Operating Day that gets a limit: its share beside the zone's forecast.
WITH zones AS (
    SELECT
        forecasts.* EXCLUDE (flags),
        windows.basis,
        list_max(windows.window_days) AS newest_load_day,
        array_to_string(
            list_sort(list_distinct(string_split(
                concat_ws(',', nullif(windows.flags, ''), nullif(forecasts.flags, '')), ','
            ))),
            ','
        ) AS flags
    FROM peak_load_forecasts AS forecasts
    JOIN share_windows AS windows USING (operating_day, zone)
    SEMI JOIN (FROM zone_postings WHERE no_limit_reason IS NULL) USING (operating_day, zone)
),
-- A contract with no load gives share 0, so that a new retailer can bid the adder.
holders AS (
    SELECT operating_day, zone, lse FROM recent_load_shares
    UNION
    SELECT operating_day, zone, lse
    FROM zones
    JOIN contracts USING (zone)
    WHERE operating_day BETWEEN start_day AND coalesce(end_day, operating_day)
)
SELECT
    zones.*,
    lse,
    coalesce(load_share, 0) AS load_share,
    share_hour,
    lse_load_kw,
    zone_load_kw,
    load_file_id,
    load_line
FROM zones
JOIN holders USING (operating_day, zone)
LEFT JOIN recent_load_shares USING (operating_day, zone, lse)
ORDER BY operating_day, zone, lse
