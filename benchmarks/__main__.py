"""Times the product on a synthetic market, and prints a Markdown table. docs/benchmarks.md has the method."""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks import ageing, backfills
from benchmarks.measuring import Bench, python

# Each is a step that is not timed, and the step that prints its rows.
_SECTIONS = {
    "year": (None, backfills.year),
    "real-use": (None, backfills.real_use),
    "day": (None, backfills.one_day),
    "width": (None, backfills.width),
    "ageing": (ageing.make_old_homes, ageing.ten_years),
    "query": (ageing.make_live_year, ageing.query),
    "bytes": (ageing.submit_separately, ageing.stored_bytes),
    "memory": (backfills.backfill_decade, backfills.memory),
    "serve": (None, lambda _: print("\n" + python("-m", "benchmarks.serving").printed, end="")),
    "dr": (None, lambda _: print("\n" + python("-m", "benchmarks.demand_response").printed, end="")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(_SECTIONS)}")
    parser.add_argument(
        "--scale", type=float, default=1, help="a share of the days and submissions, like 0.05"
    )
    parser.add_argument(
        "--release", type=Path, help="the bidscreen command of release 1.0.0, to compare with"
    )
    parser.add_argument("--quick", action="store_true", help="only year, day and dr")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(_SECTIONS):
        parser.error(f"there is no section {min(unknown)}")
    names = given.sections or (["year", "day", "dr"] if given.quick else _SECTIONS)
    chosen = {name: steps for name, steps in _SECTIONS.items() if name in names}
    failures = []
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), given.scale, given.release)
        with ThreadPoolExecutor(4) as pool:
            prepared = {name: pool.submit(prepare, bench) for name, (prepare, _) in chosen.items() if prepare}
        print("| Work | Seconds | Peak GB | Ratio | Target |\n|---|---:|---:|---|---|", flush=True)
        for name, (_, measure) in chosen.items():
            try:
                if name in prepared:
                    prepared[name].result()
                measure(bench)
            except SystemExit as failure:
                failures.append(f"{name}: {failure}")
    raise SystemExit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
