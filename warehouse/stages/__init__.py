"""The stages of the daily lineage. Runs, previews, backtests and verification all compute through them."""
