"""The `bidscreen` command. Each subcommand is imported only when used, so that quick ones stay quick."""

import errno
import importlib
import io
import sys
from typing import Any

import click

from market.errors import BidscreenError
from warehouse import tuning

# Command, its module in this package (where the function is `<command>_command`), and its line in the help.
_COMMANDS = {
    "demo": ("demo", "Make a synthetic market, run it, and show the results."),
    "load": ("intake", "Take in files or folders."),
    "fetch": ("fetch", "Load a feed from PJM's Data Miner 2."),
    "files": ("intake", "List what was loaded."),
    "retract": ("intake", "Withdraw a file that was loaded by mistake."),
    "run": ("run", "Compute days through Dagster."),
    "limits": ("query", "Show a day's Demand Bid Limits."),
    "results": ("query", "Show a day's verdicts."),
    "sql": ("query", "Run read-only SQL over the views."),
    "check": ("check", "Screen a file before you submit it; nothing is stored."),
    "exception": ("exception", "Request, approve, deny or list exceptions."),
    "post": ("operate", "Post a day's limits, which makes them final."),
    "status": ("operate", "Show how recent everything is, and what needs a person."),
    "ui": ("ui", "Start Dagster's UI and daemon on this warehouse."),
    "serve": ("serve", "Serve the pages and the HTTP API."),
    "token": ("token", "Create, list or revoke access to `serve`."),
    "worker": ("ui", "Take runs from the scale-out queue."),
    "explain": ("explain", "Show how a limit and its verdicts were calculated."),
    "report": ("report", "Write a day's report as one HTML page."),
    "diff": ("diff", "Show what restated inputs or settings changed."),
    "log": ("log", "Show who loaded, approved, posted or configured what, and when."),
    "quality": ("quality", "Write Great Expectations' suites and Data Docs."),
    "verify": ("verify", "Verify the stored bytes and recompute the results."),
    "backup": ("backup", "Copy the warehouse safely, even while the market runs."),
    "evidence": ("evidence", "Write one signed file from which a limit and its verdicts follow."),
    "key": ("key", "Show or replace the key that signs receipts and postings."),
    "backtest": ("backtest", "Try the rule on past days, with any multiplier and adder."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"{__name__}.{_COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BidscreenError as error:
            click.echo(str(error), err=True)
            ctx.exit(error.exit_code)
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            where = f"{error.filename}: " if error.filename else ""
            click.echo(f"{where}{error.strerror or error}. Fix that and try again.", err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--home", metavar="DIR", help="The warehouse. Default: $BIDSCREEN_HOME, or warehouse/data.")
@click.version_option(package_name="bidscreen")
def cli(home: str | None) -> None:
    """PJM Demand Bid Screening, from raw load and forecasts to limits and verdicts.

    Start with `bidscreen demo`. Exit 0: done. Exit 1: the answer is no. Exit 2: bad input or usage.
    """


def main() -> None:
    tuning.tune()
    # Windows gives a pipe the local code page, which cannot hold every LSE's name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    cli(prog_name="bidscreen")
