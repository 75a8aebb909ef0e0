"""Great Expectations' suites and Data Docs, as files that need no network."""
