"""An LSE's contracts, exceptions and limits of its own, with their sources."""

from collections.abc import Iterator

from intake.kinds.terms import CONTRACTS, EXCEPTIONS, VOLUNTARY_LIMITS
from market.calendar import in_force
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.words import EXCEPTION_SECTION, SLIDES
from reports.tree import Step
from reports.wording import eastern, megawatts

_EXCEPTION_FACTS = ("request_id", "status", "requested_kw", "approved_kw", "decided_at", "category")


def contract_steps(reader: Reader, pair: Row, *, only_in_force: bool = False) -> list[Step]:
    rows = reader.rows(CONTRACTS, None, lse=pair["lse"], zone=pair["zone"]).sort("start_day")
    return [
        Step(
            f"Contract {_term(row)}",
            facts=facts(row, "contract_id", "start_day", "end_day"),
            steps=reader.sources([row]),
        )
        for row in (in_force(rows, pair["operating_day"]) if only_in_force else rows).to_dicts()
    ]


def exception_steps(reader: Reader, pair: Row, verdict: Row | None = None) -> Iterator[Step]:
    """Yield a step for each of the day's requests and, given a verdict, its effect on that limit."""
    requests = reader.rows(EXCEPTIONS, pair["operating_day"], lse=pair["lse"], zone=pair["zone"])
    for row in requests.to_dicts():
        text = f"Exception {row['request_id']}: {megawatts(row['requested_kw'])} asked, "
        text += f"{megawatts(row['approved_kw'])} approved" if row["status"] == "approved" else row["status"]
        if row["decided_at"]:
            text += f" {eastern(row['decided_at'])}"
        if row["decided_by"] and not reader.is_private:
            text += f" by {row['decided_by']}"
        steps = reader.sources([row])
        # The grounds of a merger or a sale name the other party.
        if not reader.is_private:
            grounds = f"Grounds ({row['category']}): {row['explanation']}; documents: {row['documents']}"
            steps.insert(0, Step(grounds, facts=facts(row, "explanation", "documents")))
        effect = f"; {_effect(row, verdict)}" if verdict else ""
        yield Step(text + effect, EXCEPTION_SECTION, facts(row, *_EXCEPTION_FACTS), steps)


def voluntary_steps(reader: Reader, pair: Row) -> Iterator[Step]:
    """Yield a step for the lowest voluntary limit in force, which is the one that applies."""
    rows = reader.rows(VOLUNTARY_LIMITS, None, lse=pair["lse"], zone=pair["zone"])
    for row in in_force(rows, pair["operating_day"]).sort("voluntary_limit_kw").head(1).to_dicts():
        text = f"The member's own limit: {megawatts(row['voluntary_limit_kw'])}, {_term(row)}"
        yield Step(
            text, SLIDES, facts(row, "voluntary_limit_kw", "start_day", "end_day"), reader.sources([row])
        )


def _term(row: Row) -> str:
    return f"from {row['start_day']}" + (f" to {row['end_day']}" if row["end_day"] else ", open-ended")


def _effect(request: Row, verdict: Row) -> str:
    if request["status"] != "approved":
        return "it changes nothing"
    if request["decided_at"] and request["decided_at"] > verdict["judged_at"]:
        return "that came too late for this verdict"
    if request["request_id"] == verdict["exception_id"] and verdict["limit_source"] == "exception":
        return "it sets the limit"
    return "the limit is at least as high without it"
