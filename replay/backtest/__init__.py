"""Replays Demand Bid Screening on past days, with the multiplier and adder in force or with others."""
