"""One signed file from which an LSE's limit and verdicts in a zone can be recomputed."""
