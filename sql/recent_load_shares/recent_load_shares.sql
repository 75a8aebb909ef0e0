-- One row per LSE, zone and Operating Day: its highest share in the window, the earliest on a tie.
WITH window_days AS (
    SELECT operating_day, zone, unnest(window_days) AS load_day
    FROM share_windows
    WHERE no_share_reason IS NULL
),
-- Ranked once for all windows. Scaled by 2^80, different quotients never round to one integer.
ranked AS (
    SELECT
        *,
        row_number() OVER (
            ORDER BY lse_load_kw * (1::HUGEINT << 80) // zone_load_kw DESC NULLS LAST, share_hour
        ) AS place
    FROM daily_load_shares
),
winners AS (
    SELECT window_days.operating_day, min(place) AS place
    FROM window_days
    JOIN ranked ON ranked.operating_day = load_day AND ranked.zone = window_days.zone
    GROUP BY window_days.operating_day, ranked.zone, ranked.lse
)
SELECT winners.operating_day, ranked.* EXCLUDE (operating_day, place)
FROM winners
JOIN ranked USING (place)
ORDER BY winners.operating_day, zone, lse
