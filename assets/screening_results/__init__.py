"""Demand Bid Screening, submission by submission."""
