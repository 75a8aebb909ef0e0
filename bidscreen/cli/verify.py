"""`verify`."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click
from tqdm import tqdm

from bidscreen.cli.common import DAY, as_of_option, chosen_home, day_range, given_home, home_option, say
from market.errors import InputError
from replay.evidence import recomputing
from replay.evidence.sources import confirmed_rows
from replay.verify import documents
from replay.verify.documents import Document
from replay.verify.integrity import VerificationError
from replay.verify.whole import verify_warehouse
from reports import evidence as evidence_report
from reports import verification
from reports.wording import count
from warehouse import clock
from warehouse.keys import public_keys_in
from warehouse.store import Snapshot, Warehouse

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("verify")
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@click.option(
    "--strict",
    is_flag=True,
    help="Also exit 1 on an earlier rule's rows that do not reproduce, and other doubts.",
)
@as_of_option
@click.option("--at-commit", type=click.IntRange(1), help="Like --as-of, but up to this commit of the log.")
@click.option("--receipt", type=_FILE, help="Verify this receipt, posting or other file from the outbox.")
@click.option("--evidence", type=_FILE, help="Verify this evidence file, and recompute its results.")
@click.option("--key", type=_FILE, help="The public keys that may have signed it, from `bidscreen key show`.")
@click.option(
    "--source",
    "sources",
    type=_FILE,
    multiple=True,
    help="Hold the evidence against this source file; repeat for more.",
)
@click.option("--no-warehouse", is_flag=True, help="Do not look for the file in the warehouse's log.")
@home_option
def verify_command(
    first: date | None,
    last: date | None,
    strict: bool,
    as_of: datetime | None,
    at_commit: int | None,
    receipt: Path | None,
    evidence: Path | None,
    key: Path | None,
    sources: tuple[Path, ...],
    no_warehouse: bool,
    home: str | None,
) -> None:
    """Verify every stored byte, recompute the days' results from the archived files, and print a digest.

    With --receipt or --evidence, verify that file instead, or both and that they agree. This needs no
    warehouse; if there is one, its log must still hold the file.

    Exit 1 names the first thing that was altered or deleted, or does not reproduce.
    """
    if not (receipt or evidence):
        if key or sources or no_warehouse:
            raise InputError("--key, --source and --no-warehouse go with --receipt or --evidence.")
        days = (first, day_range(first, last)[-1]) if first else None
        _verify_days(Warehouse(chosen_home(home)), days, at_commit or as_of, strict=strict)
        return
    if first or as_of or at_commit:
        raise InputError(
            "A receipt or evidence file names its own days and time. Leave out the days and --as-of."
        )
    has_warehouse = not no_warehouse and (given_home(home) or Warehouse.exists(chosen_home(home)))
    snapshot = Warehouse(chosen_home(home)).snapshot() if has_warehouse else None
    found = [_signed(path, key, snapshot) for path in (receipt, evidence) if path]
    if evidence or found[-1].evidence or sources:
        _verify_evidence(found[-1], found[:-1], sources, strict=strict)
    if strict and not key:
        raise VerificationError("--strict needs the signer pinned with --key")


def _verify_days(
    warehouse: Warehouse, days: tuple[date, date] | None, as_of: datetime | int | None, *, strict: bool
) -> None:
    with tqdm(leave=False, disable=None) as bar:

        def progress(step: str, done: int, total: int) -> None:
            if not done:
                bar.set_description(step)
                bar.reset(total)
            bar.update()

        result = verify_warehouse(warehouse, days, as_of, progress)
    for line in verification.summary(
        result, as_of if isinstance(as_of, datetime) else clock.now(), with_every_row=strict
    ):
        say(line)
    if strict and not result.is_beyond_doubt:
        raise VerificationError("--strict allows nothing that is not reproduced, backdated or rolled back")
    click.echo(result.digest)


def _signed(path: Path, key: Path | None, snapshot: Snapshot | None) -> Document:
    document = documents.read_document(str(path), path.read_bytes().decode("utf-8-sig", errors="replace"))
    if document.seal is None and snapshot and document.claims:
        is_held = not any(documents.unheld_claims(document, snapshot))
        say(f"The warehouse's log {'has' if is_held else 'does NOT have'} the results that {path} states.")
    seal = documents.require_signature(document, public_keys_in(key) if key else ())
    if snapshot:
        documents.require_in_log(document, seal, snapshot, is_pinned=bool(key))
    for line in evidence_report.signature_lines(document, seal, key, snapshot):
        say(line)
    return document


def _verify_evidence(
    document: Document, others: Sequence[Document], sources: Sequence[Path], *, strict: bool
) -> None:
    if (evidence := document.evidence) is None:
        raise InputError(f"{document.name} is not an evidence file. Make one with `bidscreen evidence`.")
    found = recomputing.recompute(evidence)
    for line in evidence_report.recomputation_lines(found):
        say(line)
    for other in others:
        documents.require_agreement(other, evidence)
        say(f"Agreed: the evidence has what {other.name} states.")
    for path in sources:
        for file_id, rows in confirmed_rows(evidence, path).items():
            say(f"Traced: {path} is file {file_id}, and has its {count(rows, 'row')} on the lines cited.")
    if strict and found.differences:
        raise VerificationError("--strict allows nothing that is not reproduced")
