"""The pages: HTML made on the server from the report's parts, with no script."""
