"""`check`."""

from pathlib import Path
from typing import Any

import click
import polars as pl

from bidscreen.cli.common import format_option, home_option, open_snapshot, print_rows, say, warn_if_unknown
from bidscreen.cli.reading import reading_options
from intake import ReadOptions
from market.errors import InputError
from reports import bid_files, programme_check
from reports.check import CheckResult, Submitted, check, fitted, read_submitted
from reports.fit_workbook import as_fit_workbook
from reports.receipts import verdict_in_words
from reports.wording import count, hour_name
from warehouse import clock
from warehouse.store import Snapshot

_VERDICT_KEY = ("operating_day", "lse", "zone", "submission_id")
_MOST_NOTES = 20
_WRITERS = {".csv": bid_files.as_bid_csv, ".xml": bid_files.as_gateway_xml}
_WORKBOOK = ".xlsx"


@click.command("check")
@click.argument("path", metavar="FILE", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@reading_options
@click.option(
    "--fit", "out", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path),
    help="Write the bids, cut as little as will pass, to a .csv, .xlsx or gateway .xml file.",
)  # fmt: skip
@format_option
@home_option
def check_command(path: Path, out: Path | None, row_format: str, home: str | None, **options: Any) -> None:
    """Screen Demand Bids, DR offers or PRD curves against what stands now. Nothing is stored.

    Exit 1 if anything in FILE would be rejected, with or without --fit.
    """
    if out and out.suffix.lower() not in (*_WRITERS, _WORKBOOK):
        raise InputError(f"--fit {out}: end the name in .csv, .xlsx or .xml.")
    if out and out.exists() and out.samefile(path):
        raise InputError(f"--fit {out} would overwrite the file being checked. Give another name.")
    snapshot = open_snapshot(home)
    warn_if_unknown(options["lse"], snapshot)
    submitted = read_submitted(snapshot, path, ReadOptions(**options))
    result = check(snapshot, submitted, clock.now())
    verdicts = result.verdicts
    if row_format == "table":
        if submitted.kind in programme_check.KINDS:
            verdicts = verdicts.select(name for name in programme_check.IN_BRIEF if name in verdicts)
        verdicts = verdicts.select(name for name in verdicts.columns if verdicts[name].is_not_null().any())
    print_rows(verdicts, row_format)
    _say_outcome(result)
    if out:
        _write_fit(snapshot, submitted, out)
    click.get_current_context().exit(0 if result.passed else 1)


def _say_outcome(result: CheckResult) -> None:
    rejected = result.verdicts.filter(status="rejected")
    if "headroom_mw" in rejected.columns:
        hours = result.hours_over.partition_by(_VERDICT_KEY, as_dict=True)
        for row in rejected.iter_rows(named=True):
            say(f"\n{row['lse']} in {row['zone']} on {row['operating_day']}: {verdict_in_words(row)}.")
            for hour in hours.get(tuple(row[name] for name in _VERDICT_KEY), pl.DataFrame()).to_dicts():
                say(
                    f"  {hour_name(hour['datetime_beginning_utc'])}: {hour['bid_mw']:,} MW is "
                    f"{hour['excess_mw']:,} MW over {hour['limit_mw']:,} MW"
                )
    for note in result.notes[:_MOST_NOTES]:
        say(note)
    if len(result.notes) > _MOST_NOTES:
        say(f"And so on for {len(result.notes) - _MOST_NOTES:,} more, which the rows above describe.")
    for warning in result.warnings:
        say(f"Warning: {warning}")
    total = result.verdicts.height
    if rejected.height:
        say(f"\n{rejected.height:,} of {count(total, 'verdict')} would be a rejection. Nothing was stored.")
    else:
        say(f"\n{'All would be accepted' if total else 'There is nothing to screen'}. Nothing was stored.")


def _write_fit(snapshot: Snapshot, submitted: Submitted, out: Path) -> None:
    suffix = out.suffix.lower()
    fit = fitted(snapshot, submitted, clock.now(), for_gateway=suffix == ".xml")
    if suffix == _WORKBOOK:
        out.write_bytes(as_fit_workbook(submitted.bids, fit.bids))
    else:
        out.write_text(_WRITERS[suffix](fit.bids), encoding="utf-8", newline="")
    say(f"Wrote {out}: {fit.summary}")
