"""`bidscreen serve`: an HTTP API and pages, as one more door to the market day. It has no rule of its own."""
