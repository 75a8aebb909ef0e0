"""Economic Demand Response (Manual 11, 10.3): verdicts on offers, a price-taker's schedule, and an audit."""
