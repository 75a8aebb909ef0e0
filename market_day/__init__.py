"""The live market day: the inbox, postings, receipts, exceptions, the outbox, status and alerts."""
