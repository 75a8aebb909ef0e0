"""`sql`."""

from datetime import datetime

import click

from pipelines.cli.common import as_of_option, format_option, home_option, open_snapshot, print_rows
from warehouse.query import query


@click.command("sql")
@click.argument("text", metavar="QUERY")
@as_of_option
@format_option
@home_option
def sql_command(text: str, as_of: datetime | None, row_format: str, home: str | None) -> None:
    """Run one read-only SELECT over the views. "SHOW TABLES" lists them."""
    print_rows(query(open_snapshot(home, as_of), text), row_format)
