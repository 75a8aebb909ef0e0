"""`serve`."""

import contextlib
import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import click
import uvicorn

from bidscreen.cli.common import home_option, open_warehouse, say
from bidscreen.web import bidding
from bidscreen.web.app import LOOPBACK_NAMES, create_app
from bidscreen.web.site import Site
from market.errors import InputError
from warehouse.engine import expectations

_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@click.command("serve")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--allow-host", "names", metavar="NAME", multiple=True, help="A name to answer to, beside public_url's."
)
@click.option(
    "--no-link", is_flag=True, help="Print no sign-in link, as in a service whose output is logged."
)
@home_option
def serve_command(port: int, host: str, names: tuple[str, ...], no_link: bool, home: str | None) -> None:
    """Serve the pages and the HTTP API, on loopback unless told otherwise. Stop it with Ctrl-C.

    While it runs it also watches the inbox, posts limits and closes each day, with or without `ui`.
    """
    warehouse = open_warehouse(home)
    site = Site(warehouse.home, warehouse.snapshot().settings.public_url)
    handler, log = logging.StreamHandler(), logging.getLogger("bidscreen.web")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    with _listening(host, port) as listener:
        reached = _EVERY_ADDRESS.get(host, host)
        app = create_app(site, [reached, *names, urlsplit(site.public_url or "").hostname or reached])
        _warm_up(site)
        address = f"http://{f'[{reached}]' if ':' in reached else reached}:{listener.getsockname()[1]}"
        say(f"Serving {warehouse.home} at {address}. Stop it with Ctrl-C.")
        if host not in LOOPBACK_NAMES:
            say("Warning: this is plain HTTP, on which tokens can be read. docs/serving.md shows TLS.")
        elif not no_link:
            link = f"{address}/sign-in?code={site.access.new_link()}"
            say(f"Sign in as the operator (the link works once, within an hour):\n  {link}")
        # Its own access log would show each address in full.
        config = uvicorn.Config(app, log_level="warning", access_log=False, server_header=False, ws="none")
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another.") from None
    # A reply's head and body are written apart, and the body must not wait for the head's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _warm_up(site: Site) -> None:
    """So that the first bid waits for no import."""
    with ThreadPoolExecutor() as pool:
        children = [pool.submit(site.door.warm_up), pool.submit(site.checker.call, bidding.imported)]
        expectations.validate("warm_up", [], {"x": [0]}, "BOOLEAN_ONLY")
        for child in children:
            child.result()
