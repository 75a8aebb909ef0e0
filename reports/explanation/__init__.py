"""The working of a Demand Bid Limit and its verdicts, down to the lines of the source files."""
