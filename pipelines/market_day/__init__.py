"""The unattended market day: the inbox, postings, the close, and what they send."""
