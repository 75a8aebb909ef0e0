-- One row per submission, zone and Operating Day, and per rescreening that cancelled bids.
SELECT results.*, receipts.receipted_at IS NOT NULL AS is_final
FROM screening_results AS results
LEFT JOIN receipts USING (operating_day, lse, zone, sequence)
-- A rescreening that passes is stored only so that a receipt can make it final too.
WHERE results.submission_id <> 'rescreen' OR results.status = 'rejected'
