"""Says what a signed document states, what was recomputed from evidence, and what rests on its signer."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from assets.receipts import RECEIPTS
from assets.screening_results.reasons import RESCREEN
from intake.kinds.bids import RAW_BIDS
from intake.kinds.load import RAW_ZONE_LOAD
from intake.kinds.terms import EXCEPTIONS
from replay.evidence.content import Evidence, Row
from replay.evidence.recomputing import Recomputed
from replay.history import setting_changes
from replay.verify.documents import Document, Seal
from reports.tree import line_ranges
from reports.verification import difference_lines
from reports.wording import eastern, megawatts
from warehouse.store import Snapshot

_ON_THE_SIGNERS_WORD = (
    "which days were complete enough to enter the window",
    "that each row is on the line that it cites, unless --source tested that, and that none was left out",
    "the settings, the times of submissions, postings and decisions, and that exceptions were approved",
    "whether the zone had postings and contracts where this LSE had none",
)


def signature_lines(
    document: Document, seal: Seal, pin: Path | None, snapshot: Snapshot | None
) -> Iterator[str]:
    yield f"Signed: this {seal.document} is unchanged since the key {seal.public_key} signed it."
    if pin:
        yield f"Pinned: that key is in {pin}."
    elif snapshot:
        yield f"NOT pinned: that key belongs to the warehouse in {snapshot.layout.home}. Pin it with --key."
    else:
        yield "NOT pinned: anyone can make a key and sign with it. Name the operator's public key with --key."
    commit = f"commit {seal.log_commit}, with SHA-256 {seal.log_sha256}"
    yield (
        f"The log still holds its {commit}."
        if snapshot
        else f"It was signed at {commit}; no log was consulted."
    )
    if seal.is_simulated:
        yield "SIMULATED: it rests on a time that was set by BIDSCREEN_NOW."
    if not document.evidence:
        yield from _statement(document)


def _statement(document: Document) -> Iterator[str]:
    for claim in document.claims:
        said = claim.fields
        limit = "no limit" if said["limit_mw"] is None else f"limit {said['limit_mw']:,.3f} MW"
        verdict = f"{_outcome(said)} at {said['peak_bid_mw']:,.3f} MW, " if claim.table is RECEIPTS else ""
        yield f"  {said['lse']} in {said['zone']} on {claim.day}: {verdict}{limit}"
    for file in document.content.get("files", ()):
        yield f"  Bid file {file['name'] or 'loaded by the operator'}, SHA-256 {file['sha256']}"


def recomputation_lines(found: Recomputed) -> Iterator[str]:
    evidence = found.evidence
    limit = "no limit" if evidence.limit_kw is None else f"limit {megawatts(evidence.limit_kw)}"
    standing = "posted" if evidence.is_posted else "provisional"
    yield ""
    yield f"{evidence.lse} in {evidence.zone} on {evidence.operating_day}: {limit} ({standing})"
    yield "Recomputed from the evidence alone" + (
        ", but for what is NOT reproduced below:" if found.differences else ":"
    )
    for row in filter(None, found.limits):
        yield from _limit_lines(evidence, row)
    for row in evidence.verdict_rows().iter_rows(named=True):
        yield from _verdict_lines(evidence, row)
    yield from difference_lines(found.differences, None)
    yield "Taken on the signer's word:"
    if any(RAW_ZONE_LOAD.name not in limit.inputs for limit in evidence.limits):
        yield "  the zone's hourly totals, and which hours count, since they come from other LSEs' load"
    if any(row.get("apportion_zone_kw") for row in found.limits):
        yield "  the Mid-Atlantic zones' hourly totals, by which the forecast was apportioned"
    yield from (f"  {each}" for each in _ON_THE_SIGNERS_WORD)
    if evidence.limit_kw is None:
        yield "  that the LSE has no limit for the day"
    if any(screening.is_withheld for screening in evidence.screenings[-1:]):
        yield "  that a quality check withheld the newest verdicts"
    computations = (*evidence.limits, *evidence.screenings)
    for change in dict.fromkeys(c for each in computations for c in setting_changes({}, each.settings)):
        yield f"  the setting {change}"
    yield "Files:"
    for file in evidence.files:
        yield f"  {file.file_id:>4}  {file.sha256}  {file.name or '(name withheld)'}"


def _limit_lines(evidence: Evidence, row: Row) -> Iterator[str]:
    yield (
        f"  Limit for {row['operating_day']}: {megawatts(row['limit_kw'])}, "
        f"from a reference point of {megawatts(row['reference_point_kw'])}"
    )
    if row["share_hour"]:
        yield (
            f"    load {megawatts(row['lse_load_kw'])} of the zone's {megawatts(row['zone_load_kw'])} "
            f"at {eastern(row['share_hour'])}: {_source(evidence, row['load_file_id'], [row['load_line']])}"
        )
    cited = zip(row["forecast_file_ids"], row["forecast_lines"], strict=True)
    sources = "; ".join(_source(evidence, file_id, [line]) for file_id, line in cited)
    yield f"    peak forecast {megawatts(row['peak_forecast_kw'])}: {sources}"


def _verdict_lines(evidence: Evidence, row: Row) -> Iterator[str]:
    what = "Rescreening" if row["submission_id"] == RESCREEN else f"Submission {row['submission_id']}"
    limit = "no limit" if row["limit_kw"] is None else f"a limit of {megawatts(row['limit_kw'])}"
    yield (
        f"  {what}, {eastern(row['judged_at'])}: {_outcome(row)} at {megawatts(row['peak_bid_kw'])} "
        f"against {limit}{'' if row['receipted_at'] else ' (not final)'}"
    )
    for file_id in row["file_ids"]:
        bids = [bid for bid in evidence.rows.get(RAW_BIDS.name, []) if bid["file_id"] == file_id]
        named = [bid for bid in bids if bid["submission_id"] == row["submission_id"]] or bids
        yield f"    bids: {_source(evidence, file_id, (bid['line'] for bid in named))}"
    for each in evidence.rows.get(EXCEPTIONS.name, []):
        if (each["request_id"], each["approved_kw"]) == (row["exception_id"], row["exception_kw"]):
            yield f"    exception {each['request_id']}: {_source(evidence, each['file_id'], [each['line']])}"


def _outcome(verdict: Row) -> str:
    return f"{verdict['status']} ({verdict['reason']})" if verdict["reason"] else str(verdict["status"])


def _source(evidence: Evidence, file_id: int, lines: Iterable[int]) -> str:
    name, numbers = next((f.name for f in evidence.files if f.file_id == file_id), None), sorted(set(lines))
    return (
        f"{name or f'file {file_id}'}, line{'s' * (len(numbers) > 1)} {line_ranges(numbers, in_full=False)}"
    )
