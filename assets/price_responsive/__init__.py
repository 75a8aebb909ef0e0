"""Price Responsive Demand (Manual 11, 12): verdicts, the expected response, emergencies and deviations."""
