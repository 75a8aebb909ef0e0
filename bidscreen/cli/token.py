"""`token create`, `list` and `revoke`."""

import click
import msgspec
import polars as pl

from bidscreen.cli.common import format_option, home_option, open_warehouse, print_rows, say, warn_if_unknown
from bidscreen.web import tokens
from bidscreen.web.tokens import Role
from intake.names import lse_named
from market.calendar import INSTANT
from market.errors import InputError

_COLUMNS: dict[str, pl.DataType] = {
    **dict.fromkeys(("token_id", "role", "lse", "name"), pl.String()),
    "created_at": INSTANT,
    "created_by": pl.String(),
    "revoked_at": INSTANT,
}


@click.group("token")
def token_command() -> None:
    """Give or take away access to `bidscreen serve`."""


@token_command.command("create")
@click.option("--lse", help="An LSE's token: it bids, and reaches that LSE's data only.")
@click.option(
    "--role",
    type=click.Choice([role.value for role in Role]),
    help="An auditor reads all; the operator also decides.",
)
@click.option("--name", help="Who will hold it. The log records it with what they do.")
@home_option
def create_command(lse: str | None, role: str | None, name: str | None, home: str | None) -> None:
    """Make a token. Its secret is printed once, and only its hash is kept."""
    chosen = Role(role or Role.LSE)
    if (chosen is Role.LSE) != (lse is not None) or not (lse is None or lse.strip()):
        raise InputError("Give one of --lse NAME, --role auditor or --role operator.")
    warehouse = open_warehouse(home)
    if lse:
        warn_if_unknown(lse, warehouse.snapshot())
        lse = lse_named(lse, warehouse.snapshot()) or lse.strip()
    token, secret = tokens.create(warehouse.layout, chosen, lse, name)
    click.echo(secret)
    say(f"Made token {token.token_id} for {lse or f'the role {chosen}'}. Its secret cannot be shown again.")


@token_command.command("list")
@format_option
@home_option
def list_command(row_format: str, home: str | None) -> None:
    """List the tokens, without their secrets."""
    found = map(msgspec.structs.asdict, tokens.every(open_warehouse(home).layout))
    rows = pl.DataFrame([token | {"role": token["role"].value} for token in found], _COLUMNS)
    print_rows(rows, row_format)
    if rows.is_empty():
        say("No tokens. Make one with `bidscreen token create`.")


@token_command.command("revoke")
@click.argument("token_id", metavar="ID")
@home_option
def revoke_command(token_id: str, home: str | None) -> None:
    """End a token at once, with every browser session that it opened."""
    token = tokens.revoke(open_warehouse(home).layout, token_id)
    say(f"Revoked token {token.token_id} of {token.lse or f'the role {token.role}'}.")
