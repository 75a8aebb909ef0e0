"""The index's segments and the deltas of a live day, each against a plain reference."""

import os
import random
import shutil
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from market.calendar import shift
from warehouse import views
from warehouse.engine.graph import Graph
from warehouse.query import query
from warehouse.schema import LINE, OPERATING_DAY, Column, Table, Type
from warehouse.store import Commit, Part, Snapshot, Warehouse, audit, deltas, home, index
from warehouse.store.disk import DamagedError
from warehouse.store.log import read_commit
from warehouse.store.segments import rows_of

DAYS = [shift(date(2025, 6, 1), ahead) for ahead in range(12)]
_COLUMNS = (
    OPERATING_DAY,
    Column("name", Type.TEXT, ""),
    Column("amount", Type.INTEGER, "", nullable=True),
    Column("ids", Type.INTEGER_LIST, ""),
)
LIVE = Table("live", "", ("name",), _COLUMNS, stores_deltas=True)
LOADED = Table("loaded", "", (), (OPERATING_DAY, LINE), kind="loaded")
GRAPH = Graph([LIVE, LOADED])


@pytest.fixture
def warehouse(tmp_path, monkeypatch):
    monkeypatch.setattr(index, "SEGMENT_ROWS", 16)
    monkeypatch.setattr(home, "GRACE_COMMITS", 2)
    return Warehouse.create(tmp_path / "home")


def whole_log(warehouse):
    return rows_of(read_commit(warehouse.layout, n) for n in range(1, warehouse.snapshot().number + 1))


def grow(warehouse, count, seed=1):
    """Loads and retractions, by two writers in turn."""
    chance, writers = random.Random(seed), [warehouse, Warehouse(warehouse.home)]
    for step in range(count):
        days = {chance.choice([None, *DAYS[step // 6 :][:3]]) for _ in range(chance.randint(1, 4))}
        commit = Commit(action="load", detail={"step": step}, parts=[Part("loaded", d, 1, "a") for d in days])
        if step % 9 == 8:
            commit = Commit(
                action="retract", detail={"file_id": chance.choice(list(warehouse.snapshot().files))}
            )
        elif step % 9 == 7:
            day = DAYS[step // 6]
            posting = Commit(action="post", parts=[Part("live", day, 1, "b", 1)])
            commit = posting if step % 2 else Commit(action="receipt", detail={"closed": [str(day)]})
        chance.choice(writers).commit(lambda _, commit=commit: commit)
    return warehouse


def answers(snapshot):
    return (
        snapshot.number,
        dict(snapshot.parts_by_day(LOADED)),
        [snapshot.entries(LOADED, day) for day in (None, *DAYS)],
        snapshot.days(LOADED, DAYS[5]),
        dict(snapshot.files),
        snapshot.number + 1 in snapshot.files,
        snapshot.details("load", 20),
        list(snapshot.newest_files())[::-1] == list(snapshot.files.values()),
        dict(snapshot.parts_by_day(LIVE)),
        snapshot.log.closed_days(),
        snapshot.index.rows(),
        snapshot.since(30).rows(),
        snapshot.about([LOADED], DAYS[3:5]).rows(),
        snapshot.first(pl.col("day") == DAYS[6]),
        snapshot.last(pl.col("day") == DAYS[1]),
    )


def test_every_state_of_a_segmented_index_answers_as_the_log_up_to_there(warehouse):
    log, snapshot = whole_log(grow(warehouse, 50)), Warehouse(warehouse.home).snapshot()
    assert len(snapshot.log.sealed.segments) > 5 and pl.read_parquet(warehouse.layout.index).height < 25
    for number in range(0, 51, 2):
        plain = Snapshot(warehouse.layout, log.filter(pl.col("commit") <= number), snapshot.settings)
        assert answers(snapshot.until(number)) == answers(plain)
    assert answers(warehouse.snapshot()) == answers(snapshot)
    assert snapshot.log.closed_days() == {DAYS[2], DAYS[5]}
    skipping = snapshot.until(7).with_commit(snapshot.commit(40))
    assert list(skipping.files) == [*range(1, 8), 40] and 39 not in skipping.files
    assert not list(audit.index_faults(warehouse.layout, index.read(warehouse.layout), log))


def test_a_day_a_file_and_a_commit_read_none_of_the_other_days_segments(warehouse, monkeypatch):
    grow(warehouse, 60)
    opened, read_bytes = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: opened.append(path) or read_bytes(path))
    cold = Warehouse(warehouse.home)
    snapshot = cold.snapshot()
    assert snapshot.entries(LOADED, None) and snapshot.retractions and snapshot.files[60]
    assert snapshot.entries(LOADED, DAYS[-1]) and not snapshot.files_of("0" * 64)
    cold.commit(lambda _: Commit(action="load"))
    segments = [int(path.stem) for path in opened if path.match("index/*.parquet")]
    assert len(snapshot.log.sealed.segments) > 7 and min(segments, default=60) > 45


@pytest.mark.parametrize("name", ["index.parquet", "index/summary.json", "index/000000001.parquet"])
@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_a_lost_file_of_the_index_is_made_again(warehouse, name, harm):
    expected = answers(grow(warehouse, 20).snapshot())
    harm(warehouse.home / "log" / name)
    Warehouse(warehouse.home).refresh_index()
    assert answers(Warehouse(warehouse.home).snapshot()) == expected
    assert not list(audit.index_faults(warehouse.layout, index.read(warehouse.layout), whole_log(warehouse)))


def test_an_index_file_at_odds_with_the_log_is_named(warehouse):
    layout, log = warehouse.layout, whole_log(grow(warehouse, 20))
    shutil.copy(layout.segment(1), layout.segment(2))
    pl.read_parquet(layout.segment(1)).with_columns(row_count=pl.col("row_count") * 0).write_parquet(
        layout.segment(1)
    )
    layout.summary.write_text(layout.summary.read_text().replace("2025-06-01", "2025-05-01"))
    faults = audit.index_faults(layout, index.read(layout), log)
    assert set(faults) == {layout.summary, layout.segment(1), layout.segment(2)}


def revise(warehouse, day, rows):
    def decide(snapshot):
        frame = pl.DataFrame(rows, LIVE.schema, orient="row")
        part = warehouse.write_revision(snapshot, LIVE, day, frame, snapshot.newest(LIVE, day))
        return Commit(action="compute", stage="live", settings=snapshot.settings.recorded(), parts=[part])

    return warehouse.commit(decide)


def live_days(warehouse, steps=40):
    """Rows come, go, come back and change places. Returns each commit's day, revision and rows."""
    chance, current, made = random.Random(5), {day: [] for day in DAYS[:2]}, []
    for step in range(steps):
        day = chance.choice(DAYS[:2])
        rows = [row for row in current[day] if chance.random() > 0.1 and step != 30]
        for _ in range(chance.randint(0, 4) * (step != 30)):
            row = (day, f"n{chance.randrange(12)}", chance.choice([None, 1]), [chance.randrange(2)])
            if row not in rows or step == 12:
                rows.insert(chance.randint(0, len(rows)), row)
        current[day] = rows[::-1] if step == 20 else rows
        made.append((day, revise(warehouse, day, current[day]).parts[0].revision, current[day]))
    return made


def test_every_revision_comes_back_from_its_deltas_in_python_and_in_sql(warehouse, database_file):
    made = live_days(warehouse)
    stored_as_deltas = warehouse.snapshot().index.filter(pl.col("delta") != "").height
    assert 20 < stored_as_deltas < 38 and len(list(warehouse.home.glob("tables/live/*/r*"))) <= 4
    for number, (day, _, rows) in enumerate(made, 1):
        assert Warehouse(warehouse.home).snapshot().until(number).read(LIVE, [day]).rows() == rows

    def same(found, expected):
        return sorted(found, key=repr) == sorted(expected, key=repr)

    history = [(*row, revision) for _, revision, rows in made for row in rows]
    every = "SELECT operating_day, name, amount, ids, revision FROM live_history"
    views.refresh(GRAPH, warehouse)
    with duckdb.connect(warehouse.layout.database, read_only=True) as client:
        assert same(client.sql(every).fetchall(), history)
        assert same(client.sql("FROM live").fetchall(), warehouse.snapshot().read(LIVE).rows())
    assert same(query(GRAPH, warehouse.snapshot(), every).rows(), history)
    earlier = warehouse.snapshot().until(18)
    assert not warehouse.layout.whole(LIVE, earlier.newest(LIVE, DAYS[0])).exists()
    assert same(query(GRAPH, earlier, "FROM live").rows(), earlier.read(LIVE).rows())
    assert same(query(GRAPH, earlier, "FROM live", DAYS[:1]).rows(), earlier.read(LIVE, DAYS[:1]).rows())


def test_a_delta_that_is_altered_or_untrue_is_caught(warehouse):
    rows = [(DAYS[0], f"n{number}", number, []) for number in range(9)]
    for count in range(3, 9):
        revise(warehouse, DAYS[0], rows[:count])
    snapshot = Warehouse(warehouse.home).snapshot()
    *_, before, last = entries = snapshot.parts_by_day(LIVE)[DAYS[0]]
    assert audit.is_true_delta(snapshot, LIVE, last)
    assert not audit.is_true_delta(snapshot, LIVE, last._replace(delta=before.delta))
    warehouse.layout.delta(LIVE, DAYS[0], entries[1].delta).write_bytes(b"other")
    with pytest.raises(DamagedError, match=r"deltas/.* was altered"):
        Warehouse(warehouse.home).snapshot().read_entries(LIVE, [entries[2]])


def test_repeated_or_reordered_rows_get_no_delta():
    old = pl.DataFrame({"n": [1, 2, 3, 4]})
    assert deltas.between(old, pl.DataFrame({"n": [1, 5, 3, 4]})).rows() == [(2, -2), (5, 1)]
    assert deltas.between(old, pl.DataFrame({"n": [1, 2, 3, 4, 4]})) is None
    assert deltas.between(old, pl.DataFrame({"n": [2, 1, 3, 4]})) is None


def test_a_copied_database_file_refuses_to_answer_from_the_original(warehouse, database_file, tmp_path):
    revise(warehouse, DAYS[0], [(DAYS[0], "first", 1, [])])
    views.refresh(GRAPH, warehouse)
    copy = Warehouse(shutil.copytree(warehouse.home, tmp_path / "copy"))
    revise(copy, DAYS[1], [(DAYS[1], "second", 2, [])])
    for text in ("FROM live", "FROM files", f"FROM live WHERE operating_day = '{DAYS[1]}'"):
        with (
            duckdb.connect(copy.layout.database) as client,
            pytest.raises(duckdb.Error, match="copied or moved"),
        ):
            client.sql(text).fetchall()
    views.refresh(GRAPH, copy)
    with duckdb.connect() as client:
        client.sql(f"ATTACH '{copy.layout.database}' AS a; ATTACH '{warehouse.layout.database}' AS b")
        assert client.sql(
            "SELECT (SELECT count(*) FROM a.live), (SELECT count(*) FROM b.live)"
        ).fetchall() == [(2, 1)]
    # The storage version in the file's header: 64 is the one that DuckDB 1.0 reads.
    assert copy.layout.database.read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="names a descriptor through /proc")
def test_what_a_commit_names_is_on_disk_before_it_and_the_commit_before_it_is_reported(
    warehouse, monkeypatch
):
    unsynced, fsync, replace, synced, at_commit = set(), os.fsync, Path.replace, set(), []

    def syncing(descriptor):
        path = Path(f"/proc/self/fd/{descriptor}").readlink()
        synced.add(path)
        unsynced.discard(path)
        fsync(descriptor)

    def renaming(draft, target):
        assert draft in synced
        if target.match("log/0*.json"):
            at_commit.append(set(unsynced))
        unsynced.update(folder for folder in target.parents if folder.is_relative_to(warehouse.home))
        return replace(draft, target)

    monkeypatch.setattr(os, "fsync", syncing)
    monkeypatch.setattr(Path, "replace", renaming)
    warehouse.archive(Path(__file__))
    rows = [(DAYS[0], name, 1, []) for name in "abc"]
    revise(warehouse, DAYS[0], rows[:2])
    assert revise(warehouse, DAYS[0], rows).parts[0].delta
    assert at_commit == [set(), set()] and not unsynced
