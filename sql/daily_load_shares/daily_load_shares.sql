-- One row per LSE, zone and day of load: its highest share in any hour, the earliest on a tie.
-- A window never mixes bases, and takes zone load if any of its days has it, so a day needs only one.
WITH bases AS (
    SELECT operating_day, zone, if(bool_or(basis = 'zone_load'), 'zone_load', 'lse_sum') AS basis
    FROM zone_hours
    GROUP BY ALL
),
shares AS NOT MATERIALIZED (
    SELECT
        operating_day,
        lse,
        zone,
        datetime_beginning_utc AS share_hour,
        lse_load.load_kw AS lse_load_kw,
        trusted.load_kw AS zone_load_kw,
        lse_load.load_kw / trusted.load_kw AS rough_share,
        file_id AS load_file_id,
        line AS load_line
    FROM lse_load
    LEFT JOIN (FROM zone_hours SEMI JOIN bases USING (operating_day, zone, basis) WHERE NOT is_suspect) AS trusted
        USING (operating_day, zone, datetime_beginning_utc)
),
-- Rounding a quotient never reverses an order, so the true winner is among the floats that tie for first.
highest AS (
    SELECT operating_day, lse, zone, max(rough_share) AS rough_share
    FROM shares
    GROUP BY ALL
),
winners AS (
    FROM shares
    SEMI JOIN highest USING (operating_day, lse, zone, rough_share)
    -- Scaled by 2^80, two different quotients of loads below 2^40 kW never round to one integer.
    QUALIFY row_number() OVER (
        PARTITION BY operating_day, lse, zone
        ORDER BY lse_load_kw * (1::HUGEINT << 80) // zone_load_kw DESC, share_hour
    ) = 1
)
SELECT
    operating_day,
    lse,
    zone,
    basis,
    least(greatest(coalesce(highest.rough_share, 0), 0), 1) AS load_share,
    share_hour,
    lse_load_kw,
    zone_load_kw,
    load_file_id,
    load_line
FROM highest
JOIN bases USING (operating_day, zone)
LEFT JOIN winners USING (operating_day, lse, zone)
ORDER BY operating_day, zone, lse
