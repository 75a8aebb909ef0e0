-- One row per LSE, zone and day with bids. Each file is read once, and the time zone looked up once an hour.
WITH load AS MATERIALIZED (FROM read_csv('load.csv')),
forecast AS MATERIALIZED (FROM read_csv('forecast.csv')),
calendar AS MATERIALIZED (
    SELECT hour AS datetime_beginning_utc, (hour AT TIME ZONE 'UTC' AT TIME ZONE 'America/New_York')::DATE AS day
    FROM (SELECT DISTINCT forecast_hour_beginning_utc AS hour FROM forecast)
),
zone_load AS (SELECT datetime_beginning_utc, zone, sum(load_mw) AS zone_mw FROM load GROUP BY ALL),
daily AS (
    SELECT day, lse, zone, max(load_mw / zone_mw) AS share
    FROM load JOIN zone_load USING (datetime_beginning_utc, zone) JOIN calendar USING (datetime_beginning_utc)
    GROUP BY ALL
),
recent AS (
    SELECT day + 3 AS day, lse, zone, max(share) OVER (PARTITION BY lse, zone ORDER BY day ROWS 6 PRECEDING) AS share
    FROM daily
),
peaks AS (
    SELECT day, forecast_area AS zone, max(forecast_load_mw) AS peak_mw
    FROM forecast JOIN calendar ON datetime_beginning_utc = forecast_hour_beginning_utc
    GROUP BY ALL
),
limits AS (
    SELECT day, lse, zone, greatest(1.3 * share * peak_mw, share * peak_mw + 10) AS limit_mw
    FROM recent JOIN peaks USING (day, zone)
),
bids AS (
    SELECT day, lse, zone, max(hourly_mw) AS peak_bid_mw
    FROM (SELECT datetime_beginning_utc, lse, zone, sum(bid_mw) AS hourly_mw FROM read_csv('bids.csv') GROUP BY ALL)
    JOIN calendar USING (datetime_beginning_utc)
    GROUP BY ALL
)
SELECT day, lse, zone, limit_mw, coalesce(peak_bid_mw <= limit_mw, false) AS is_accepted
FROM bids LEFT JOIN limits USING (day, lse, zone)
