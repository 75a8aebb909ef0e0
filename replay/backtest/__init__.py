"""Replays Demand Bid Screening on history, under the figures in force or others."""
