"""An explanation: a tree of steps that a person can check with a calculator."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any

from reports.rows import as_json, printable
from reports.wording import eastern
from warehouse.schema import Table
from warehouse.store import Commit, Snapshot


@dataclass(frozen=True)
class Step:
    text: str
    # The section of the tariff or manual, or "our reading".
    citation: str = ""
    # The same facts for programs, under public names and in public units.
    facts: dict[str, Any] = field(default_factory=dict)
    steps: list["Step"] = field(default_factory=list)


def source_step(snapshot: Snapshot, file_id: int, lines: Iterable[int], *, in_full: bool = False) -> Step:
    """Return the step that names the file and lines that a value came from."""
    file, numbers = snapshot.files[file_id], sorted(set(lines))
    where = f"line{'s' if len(numbers) > 1 else ''} {line_ranges(numbers, in_full=in_full)}"
    facts = {"file": file.name, "file_id": file_id, "lines": numbers, "sha256": file.sha256}
    step = Step(f"Source: {file.name}, {where}; SHA-256 {file.sha256}", facts=facts)
    return marked(step, snapshot.commit(file_id))


def revision_step(snapshot: Snapshot, table: Table, day: date) -> Step:
    """Return the step that names a result's stored revision and the run that made it."""
    entry = snapshot.newest(table, day)
    if entry is None:
        return Step(f"Result: {table.name} has not been computed for {day}")
    commit = snapshot.commit(entry.commit)
    stored = f", stored {eastern(commit.committed_at)}" if commit.committed_at else ""
    run = f" by Dagster run {commit.run_id}" if commit.run_id else ""
    facts = {
        "table": table.name,
        "operating_day": day,
        "revision": entry.revision,
        "run_id": commit.run_id or None,
    }
    text = f"Result: {table.name} for {day}, revision {entry.revision}{stored}{run}"
    return marked(Step(text, facts=facts), commit)


def marked(step: Step, commit: Commit) -> Step:
    """The step, saying so if its commit's time was set by BIDSCREEN_NOW."""
    if not commit.simulated:
        return step
    return replace(step, text=f"{step.text} (SIMULATED clock)", facts=step.facts | {"is_simulated": True})


def render(step: Step, tree_format: str) -> str:
    return as_json(asdict(step)) if tree_format == "json" else "\n".join(_lines(step, "", "")) + "\n"


def _lines(step: Step, lead: str, indent: str) -> Iterator[str]:
    text = printable(step.text).replace("\n", "\\n")
    yield f"{lead}{text}{f'  [{step.citation}]' if step.citation else ''}"
    for position, child in enumerate(step.steps, 1):
        is_last = position == len(step.steps)
        yield from _lines(
            child, indent + ("└─ " if is_last else "├─ "), indent + ("   " if is_last else "│  ")
        )


def line_ranges(numbers: list[int], *, in_full: bool) -> str:
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    texts = [f"{first}" if first == last else f"{first}-{last}" for first, last in runs]
    return ", ".join(texts if in_full or len(texts) <= 6 else [*texts[:4], "...", texts[-1]])
