"""What is wrong with a header, and the options that put it right. None of them may lead to a wrong number."""

import re

from intake import headers
from intake.columns import PLACES
from intake.faults import Problems, argument, nearest, quoted
from intake.hours import ENDINGS, HOUR_FIELDS, STAMPS
from intake.layout import Layout
from intake.options import ReadOptions

_ANY_HOUR = "the hour (datetime_beginning_utc, datetime_beginning_ept, or operating_day with hour_ending)"
_OWNER = re.compile(r"supplier|retailer|participant|company|buyer|customer|acc(oun)?t|entity|\borg|\blse")
_END = re.compile(r"(?<![a-z])(end\w*|stop|until|thru|through|to|finish)(?![a-z])")
_LENGTH = re.compile(r"hours|hrs|duration|length")
_WHOSE = "If it is one LSE's, add --lse NAME{zone}. If it is the whole zone's, add --kind zone_load{zone}."


def report(layout: Layout, line: int | None, options: ReadOptions, problems: Problems) -> None:
    missing = layout.missing(options)
    for at, name in layout.repeated.items():
        first, second = layout.name_of(layout.positions[name]), layout.name_of(at)
        fix = f"Leave out the one that does not count, with {_rename(first, '')} or {_rename(second, '')}."
        problems.fault(f"{quoted(first)} and {quoted(second)} both give {name}", fix, line)
    # Where a column may hold the hour, one question about it replaces all others.
    stamp = _unplaced_times(layout) if "hour" in missing else None
    if stamp is not None:
        _ask_begin_or_end(layout, stamp, line, problems)
        missing.remove("hour")
    for at, name in layout.misspelt.items():
        if at != stamp:
            _ask_if_misspelt(layout, at, name, line, problems)
    unknown = [at for at in sorted(layout.unknown) if at not in layout.misspelt and at != stamp]
    if layout.kind.name == "zone_load" and not options.kind and not layout.columns.is_version_1:
        missing = _ask_whose(layout, missing, line, options, problems)
    for name in missing:
        if name not in layout.misspelt.values():
            _ask_for(layout, name, [layout.name_of(at) for at in unknown], line, problems)
    for at in unknown:
        _ask_if_it_counts(layout, at, line, problems)
    if unknown:
        listed = ", ".join(quoted(layout.header[at]) for at in unknown[:10])
        problems.warn(f"Columns that {layout.kind.name} does not use were left out: {listed}")


def _rename(old: str, new: str) -> str:
    return f"--column {argument(f'{old}={new}', is_quoted=bool(new))}"


def _ask_if_it_counts(layout: Layout, at: int, line: int | None, problems: Problems) -> None:
    """Stop at a column that would be left out and may change the result."""
    name, columns = layout.name_of(at), layout.columns
    if columns.numbers_intervals(at):
        if layout.kind.adds_up and layout.given.isdisjoint(STAMPS):
            problems.fault(
                f"{quoted(name)} may number the parts of an hour",
                f"If so, make hours of them with --add-up {argument(name)}. If each row is a whole hour, "
                f"add {_rename(name, '')}.",
                line,
            )
    elif _may_end_block(layout, at):
        field = "datetime_ending_ept" if ":" in columns.first_value(at) else "last_hour_ending"
        field = "duration" if _LENGTH.search(name.lower()) else field
        problems.fault(
            f"{quoted(name)} may say how long each row lasts",
            f"If it does, add {_rename(name, field)}; if not, {_rename(name, '')}.",
            line,
        )
    elif layout.areas_across and re.fullmatch(r"[-+(]?[\d.,' ]+\)?", columns.first_value(at)):
        problems.fault(
            f"{quoted(name)} stands among the zones and is not a known one",
            f"If it is no zone's figure, leave it out with {_rename(name, '')}. "
            f"If it is, name the zone with {_rename(name, 'ZONE')}.",
            line,
        )


def _may_end_block(layout: Layout, at: int) -> bool:
    kind, columns, heading = layout.kind, layout.columns, layout.header[at].lower()
    has_end = not layout.positions.keys().isdisjoint((*ENDINGS, "last_hour_ending", "duration"))
    if columns.is_version_1 or not kind.is_hourly or kind.is_measured or has_end:
        return False
    is_time = columns.holds_stamps(at) or re.fullmatch(r"\d\d?(:\d\d)*(\.0)?", columns.first_value(at))
    return bool(is_time and (_END.search(heading) or _LENGTH.search(heading)))


def ask_if_hours_begin(layout: Layout, problems: Problems) -> None:
    """A bare "hour" is the hour ending, unless a title or footer suggests otherwise."""
    at = layout.positions.get("hour_ending")
    if at is not None and layout.header[at].lower() == "hour" and layout.given.isdisjoint(STAMPS):
        for text, line in problems.notes:
            if re.search(r"(?i)hours?[ -](beginning|starting)", text):
                begin, end = (_rename(layout.name_of(at), f"hour_{side}") for side in ("beginning", "ending"))
                fix = f"If so, add {begin}; if not, {end}."
                problems.fault(
                    f"{quoted(text)} may mean that the hours are numbered by their start", fix, line
                )


def _unplaced_times(layout: Layout) -> int | None:
    """The column most likely to hold the times of a file that seems to have none."""
    others = [at for at in range(len(layout.header)) if at in layout.left_out and at not in layout.repeated]
    dated = [at for name, at in layout.positions.items() if name == "operating_day"]
    candidates = (
        *(at for at in (*others, *dated) if layout.columns.holds_stamps(at) and _may_be_hour(layout, at)),
        *(at for at in others if dated and headers.is_time_heading(layout.header[at])),
        *(at for at, name in layout.misspelt.items() if name in STAMPS),
    )
    return next(iter(candidates), None)


def _may_be_hour(layout: Layout, at: int) -> bool:
    return not re.search(r"creat|updat|modif|export|publish|issue|submit", layout.header[at].lower())


def _ask_begin_or_end(layout: Layout, at: int, line: int | None, problems: Problems) -> None:
    name = layout.name_of(at)
    zone = "utc" if re.search(r"utc|gmt", name.lower()) else "ept"
    begin, end = (_rename(name, f"datetime_{side}_{zone}") for side in ("beginning", "ending"))
    says_begin, says_end = (bool(re.search(word, name.lower())) for word in ("beg|start", "end"))
    # A start hour of 8 may be the first hour ending of a block.
    if says_begin != says_end and ("beg" in name.lower() or not layout.columns.first_value(at).isdigit()):
        cause = f"{quoted(name)} is not a known heading, and the file has no other for the hour"
        problems.fault(cause, f"If it gives each row's time, add {begin if says_begin else end}.", line)
        return
    if layout.columns.first_value(at).isdigit():
        end = _rename(name, "hour_ending")
    problems.fault(
        f"{quoted(name)} does not say whether its times begin or end their hours",
        f"If they begin them, add {begin}; if they end them, add {end}.",
        line,
    )


def _ask_if_misspelt(layout: Layout, at: int, name: str, line: int | None, problems: Problems) -> None:
    heading = layout.name_of(at)
    # "Beginning" and "ending" differ in few letters, and by an hour.
    if name in HOUR_FIELDS and "ending" in name and re.search(r"beg|start", heading.lower()):
        name = "datetime_beginning_utc" if name.endswith("_utc") else "hour_beginning"
    elif name in STAMPS and "end" in heading.lower():
        name = name.replace("beginning", "ending")
    fix = f"If it is, add {_rename(heading, name)}; if not, {_rename(heading, '')}."
    problems.fault(f"{quoted(heading)} looks like the column {name} of {layout.kind.name}", fix, line)


def _ask_whose(
    layout: Layout, missing: list[str], line: int | None, options: ReadOptions, problems: Problems
) -> list[str]:
    """Load that is taken for a zone's changes every share in it. Returns what else is missing."""
    is_placed = not layout.given.isdisjoint(PLACES)
    owners = [at for at in (*layout.unknown, *layout.parts) if _OWNER.search(layout.name_of(at).lower())]
    fix = _WHOSE.format(zone="" if is_placed or options.zone else " --zone ZONE")
    if owners and not layout.areas_across:
        name = layout.name_of(owners[0])
        if owners[0] not in layout.parts and not re.search(r"customer|acc", name.lower()):
            fix = f"If that column names the LSE, add {_rename(name, 'lse')}. {fix}"
        problems.fault(f"it has a column {quoted(name)}, and does not say whose load it is", fix, line)
    elif not is_placed and options.zone:
        problems.warn(
            f"It names no LSE, so it was taken as the whole load of zone {options.zone}. If it is one "
            "LSE's, retract it and load it again with --lse"
        )
    elif not is_placed and "load_mw" not in missing:
        problems.fault("it does not say whose load it is", fix, line)
    return [name for name in missing if name != "zone" or "load_mw" in missing]


def _ask_for(layout: Layout, name: str, unknown: list[str], line: int | None, problems: Problems) -> None:
    is_filled = name in ("lse", "market") or (name == "zone" and layout.kind.name != "locations")
    fix = f"Add it, {f'give it with --{name}, ' * is_filled}or name the column that holds it with "
    if name == "hour":
        fix += "--column OLD=datetime_beginning_ept if its times begin their hours, or "
    fix += f"--column OLD={'datetime_ending_ept if they end them' if name == 'hour' else name}."
    cause = f"as {layout.kind.name}, it needs a column for {_ANY_HOUR if name == 'hour' else name}"
    problems.fault(cause, nearest(name, unknown) + fix, line)
