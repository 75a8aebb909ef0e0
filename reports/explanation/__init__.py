"""Explains how a Demand Bid Limit and its verdicts were calculated, down to the source files' lines."""
