"""Describes a release's public surface and a warehouse's rows. It runs under 1.0.0 and under today's code."""

import csv
import dataclasses
import hashlib
import inspect
import json

import click
import duckdb
import msgspec

import bidscreen
from market import parameters
from market.settings import Settings


def surface(cli, definitions, home):
    """Each fact is one line of text, so that a later release must hold a superset."""
    graph, repository = definitions.resolve_asset_graph(), definitions.get_repository_def()
    facts = {
        "commands": _commands(cli, "bidscreen"),
        "columns": (
            f"{view}.{name} {kind}" for view, columns in views(home).items() for name, kind in columns.items()
        ),
        "assets": (key.to_user_string() for key in graph.get_all_asset_keys()),
        "checks": (key.to_user_string() for key in graph.asset_check_keys),
        "jobs": (job.name for job in repository.get_all_jobs()),
        "schedules": (f"{each.name} runs {each.job_name}" for each in repository.schedule_defs),
        "sensors": (each.name for each in repository.sensor_defs),
        "settings": (
            f"{field.name} = {getattr(Settings(), field.name)}" for field in msgspec.structs.fields(Settings)
        ),
        "parameters": (
            each.name for each in vars(parameters).values() if isinstance(each, parameters.Parameter)
        ),
        "api": _api(),
        "outbox": _outbox(home),
    }
    return {part: sorted(set(lines)) for part, lines in facts.items()}


def _commands(command, path):
    yield path
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"{path} argument {position}" for position in range(1, len(arguments) + 1))
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{path} {flag}{'' if option.is_flag else ' VALUE'}"
            yield from (f"{path} {flag} {choice}" for choice in getattr(option.type, "choices", ()))
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield from _commands(command.get_command(None, name), f"{path} {name}")


def _api():
    for name in bidscreen.__all__:
        yield name
        value = getattr(bidscreen, name)
        if inspect.isfunction(value):
            for position, each in enumerate(inspect.signature(value).parameters.values(), 1):
                yield f"{name}({each.name}=)"
                if each.kind is each.POSITIONAL_OR_KEYWORD:
                    yield f"{name}({each.name}) at {position}"
                if each.default is not each.empty:
                    yield f"{name}({each.name}) is optional"
        elif dataclasses.is_dataclass(value):
            members = [*dir(value), *(field.name for field in dataclasses.fields(value))]
            yield from (f"{name}.{member}" for member in members if not member.startswith("_"))


def _outbox(home):
    for path in home.glob("outbox/*/*"):
        yield path.relative_to(home).as_posix()
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".csv":
            header = next(csv.reader(text.splitlines()))
            yield from (f"posting column {position}: {name}" for position, name in enumerate(header, 1))
        elif path.suffix == ".json":
            for name, value in json.loads(text).items():
                yield f"receipt {name}"
                if isinstance(value, list):
                    yield from (f"receipt {name}.{field}" for row in value for field in row)


def views(home):
    """Each view's columns and their types, as any DuckDB client finds them."""
    found = {}
    with duckdb.connect(home / "bidscreen.duckdb", read_only=True) as connection:
        for view, name, kind in connection.sql(
            "SELECT table_name, column_name, data_type FROM duckdb_columns() "
            "WHERE NOT internal AND schema_name = 'main' ORDER BY table_name, column_index"
        ).fetchall():
            found.setdefault(view, {})[name] = kind
    return found


def demo_fingerprints(home, columns):
    """Of the rows that every release's demo shares: not its latest week, nor what its thaw has repriced."""
    before_the_thaw = "NOT (operating_day = '2025-03-11' AND datetime_beginning_utc >= '2025-03-11 15:00Z')"
    repriced = {
        "prices": f"(market = 'day_ahead' OR {before_the_thaw})",
        "prd_response": f"(market = 'day_ahead' OR {before_the_thaw})",
        "dr_schedule": "(market = 'day_ahead' OR operating_day <> '2025-03-11')",
        "dr_estimates": "operating_day <> '2025-03-11'",
    }
    kept = {
        view: f"coalesce(operating_day < '2025-04-01', true) AND {repriced.get(view, 'true')}"
        for view, names in columns.items()
        if "operating_day" in names
    }
    return fingerprints(home, result_columns(columns), kept)


def fingerprints(home, columns, kept=None):
    """For each view, the number of its rows (those `kept`, if any are named) and a hash of the columns."""
    found = {}
    with duckdb.connect(home / "bidscreen.duckdb", read_only=True) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        for view, names in columns.items():
            listed = ", ".join(f'"{name}"' for name in sorted(names))
            rows = connection.sql(
                f"SELECT {listed} FROM {view} WHERE {(kept or {}).get(view, 'true')}"
            ).fetchall()
            text = "\n".join(sorted(json.dumps(row, default=str) for row in rows))
            found[view] = f"{len(rows)} rows, {hashlib.sha256(text.encode()).hexdigest()[:16]}"
    return found


def result_columns(columns):
    """What two runs on the same input must agree on: no times of running, versions, log or messages."""
    of_the_run = ("catalog", "files", "findings", "quality_results", "revisions")
    return {
        view: [name for name in names if name not in ("committed_at", "loaded_at", "run_id", "rule_version")]
        for view, names in columns.items()
        if view not in of_the_run and not view.endswith("_history")
    }
