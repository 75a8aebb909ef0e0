"""`key`."""

import click

from bidscreen.cli.common import home_option, open_warehouse, say
from warehouse import keys


@click.group("key")
def key_command() -> None:
    """Show or replace the key that signs receipts, postings and evidence."""


@key_command.command("show")
@click.option("--current", "only_current", is_flag=True, help="Leave out the keys that were replaced.")
@home_option
def show(only_current: bool, home: str | None) -> None:
    """Print the public keys, for others to pin with `verify --key`. The first use makes the key."""
    snapshot = open_warehouse(home).snapshot()
    current = keys.public_key_of(keys.signing_key(snapshot.layout, snapshot.settings))
    earlier = [] if only_current else [key for key in keys.known_keys(snapshot.layout) if key != current]
    for key in (current, *earlier):
        say(f"{'Current' if key == current else 'Replaced'} key: {key}")
        click.echo(keys.as_pem(key), nl=False)
    say(f"The private key is {keys.key_path(snapshot.layout, snapshot.settings)}. Give it to nobody.")


@key_command.command("replace")
@home_option
def replace(home: str | None) -> None:
    """Destroy the private key and make another. What the old one signed still verifies."""
    snapshot = open_warehouse(home).snapshot()
    say(f"Current key: {keys.public_key_of(keys.replace_key(snapshot.layout, snapshot.settings))}")
    say("Give the output of `bidscreen key show` to everyone who pins your key.")
