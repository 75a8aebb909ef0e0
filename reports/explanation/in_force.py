"""Explains which limit a verdict was judged against, and why."""

from market import parameters
from reports.explanation.entitlements import contract_steps, exception_steps
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.words import EXCEPTION_SECTION, LIMIT_SECTION, OUR_READING
from reports.tree import Step
from reports.wording import megawatts

_LIMIT_FACTS = (
    "limit_kw",
    "limit_source",
    "posting_day",
    "posted_limit_kw",
    "exception_id",
    "exception_kw",
    "voluntary_limit_kw",
)


def limit_in_force_step(reader: Reader, row: Row) -> Step:
    """Return the step that shows where the limit in a verdict's row came from."""
    day, posting_day, steps = row["operating_day"], row["posting_day"], []
    if posting_day is None:
        life = reader.settings.value(parameters.POSTING_LIFE_HOURS, day)
        text = f"{row['zone']} has no limits for {day}, and none from the {life} hours before this verdict"
        steps.append(Step(text, OUR_READING))
    elif posting_day != day:
        text = (
            f"The newest limits due by then were those for {posting_day}, and a limit serves every later day"
        )
        steps.append(Step(text, f"{OUR_READING} of {LIMIT_SECTION}"))
    if posting_day and row["posted_limit_kw"] is None:
        contracts = contract_steps(reader, row, only_in_force=True)
        adder = reader.settings.value(parameters.LIMIT_ADDER_MW, day)
        instead = (
            f"but its contract gives it the adder, {adder} MW" if contracts else "and no contract in force"
        )
        steps.append(
            Step(f"{row['lse']} has no limit for {posting_day}, {instead}", OUR_READING, steps=contracts)
        )
    elif posting_day and row["limit_source"] != "posting":
        steps.append(
            Step(f"Its limit for {posting_day} is {megawatts(row['posted_limit_kw'])}, worked out below")
        )
    source = {
        "posting": f"the limit for {posting_day}, worked out below",
        "contract": "from its contract alone",
        "exception": "by an approved exception",
    }.get(row["limit_source"])
    return Step(
        f"Limit in force: {megawatts(row['limit_kw'])}, {source}" if source else "Limit in force: none",
        EXCEPTION_SECTION if row["limit_source"] == "exception" else LIMIT_SECTION,
        facts(row, *_LIMIT_FACTS),
        [*steps, *exception_steps(reader, row, row)],
    )
