"""A seeded synthetic market of any size, as the CSV files that a user would load."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from market import deadlines
from market.calendar import hours_of
from market.settings import Settings
from market.zones import ZONES

PAIRS = 1300

_ZONES = [name for name in ZONES if name not in ("PPL", "OVEC")][:20]
_HOUR = "datetime_beginning_utc"
CSV = {"datetime_format": "%Y-%m-%dT%H:%M:%S", "float_precision": 3}
_KINDS = ("load", "forecast", "bids")


class Market:
    """Each zone peaks near 8,000 MW, shared among a few large LSEs and many small ones."""

    def __init__(self, pairs: int) -> None:
        chance = np.random.default_rng(pairs)
        weights = chance.lognormal(0, 1.6, pairs)
        self.pairs = pl.DataFrame(
            {
                "lse": [f"L{number // len(_ZONES):03}" for number in range(pairs)],
                "zone": [_ZONES[number % len(_ZONES)] for number in range(pairs)],
                "weight": weights,
            }
        ).select("lse", "zone", peak_mw=8000 * pl.col("weight") / pl.col("weight").sum().over("zone"))

    def write(self, folder: Path, days: Sequence[date]) -> list[Path]:
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"{kind}.csv" for kind in _KINDS]
        for day in days:
            for path, rows in zip(paths, self._day(day), strict=True):
                with path.open("wb" if day == days[0] else "ab") as file:
                    rows.write_csv(file, include_header=day == days[0], **CSV)
        return paths

    def write_resubmissions(self, folder: Path, day: date, count: int) -> Path:
        """One LSE bids a whole day again and again, a file each time, under and over its limit."""
        folder.mkdir(parents=True, exist_ok=True)
        lse, zone, peak = self.pairs.row(0)
        close, chance = deadlines.bid_close(day, Settings()), np.random.default_rng(count)
        for number in range(count):
            pl.DataFrame({_HOUR: hours_of(day)}).with_columns(
                lse=pl.lit(lse),
                zone=pl.lit(zone),
                bid_mw=(peak + 10) * chance.uniform(0.3, 1.6),
                submitted_at=pl.lit((close - timedelta(seconds=30 * (count - number))).isoformat()),
            ).write_csv(folder / f"bids-{number}.csv", **CSV)
        return folder

    def write_real_use(self, folder: Path, days: Sequence[date]) -> list[Path]:
        """What is loaded on top in real use: zone load, restated load, and bids that were sent again.

        Each month one LSE in five restates its load, and each day one LSE in ten bids a second time.
        """
        files: dict[str, list[pl.DataFrame]] = defaultdict(list)
        for day in days:
            load, _, bids = self._day(day)
            number = pl.col("lse").str.slice(1).cast(pl.Int64)
            zones = load.group_by(_HOUR, "zone", maintain_order=True).agg(mw=pl.col("load_mw").sum() * 1.02)
            files["zone-load"].append(zones)
            restated = load.filter((number + day.month) % 5 == 0).with_columns(pl.col("load_mw") * 1.01)
            files[f"restated-{day:%Y-%m}"].append(restated)
            sent = (deadlines.bid_close(day, Settings()) - timedelta(hours=1)).isoformat()
            again = bids.filter((number + day.day) % 10 == 0)
            files["bids-again"].append(again.with_columns(pl.col("bid_mw") * 0.9, submitted_at=pl.lit(sent)))
        for name, frames in files.items():
            pl.concat(frames).write_csv(folder / f"{name}.csv", **CSV)
        return [folder / f"{name}.csv" for name in files]

    def bids(self, day: date) -> pl.DataFrame:
        return list(self._day(day))[-1]

    def _day(self, day: date) -> Iterator[pl.DataFrame]:
        chance, hours = np.random.default_rng(day.toordinal()), hours_of(day)
        season = 0.85 + 0.1 * np.cos(4 * np.pi * (day.timetuple().tm_yday - 20) / 365)
        shape = season * (0.8 + 0.2 * np.sin(np.pi * (np.arange(len(hours)) - 11) / 12))
        level = pl.DataFrame({_HOUR: hours, "level": shape * chance.normal(1, 0.03)})
        rows = level.join(self.pairs, how="cross").with_columns(expected=pl.col("level") * pl.col("peak_mw"))
        yield rows.select(
            _HOUR, "lse", "zone", load_mw=rows["expected"] * chance.normal(1, 0.03, rows.height)
        )

        issued: datetime = deadlines.posting_time(day, Settings()) - timedelta(hours=4)
        yield level.join(pl.DataFrame({"forecast_area": _ZONES}), how="cross").select(
            evaluated_at_utc=pl.lit(issued),
            forecast_hour_beginning_utc=_HOUR,
            forecast_area="forecast_area",
            forecast_load_mw=(pl.col("level") * 8000 * chance.normal(1, 0.04)).round().cast(pl.Int64),
        )
        # On about one day in a hundred, an LSE bids three times its load in a zone.
        greed = np.tile(np.where(chance.random(self.pairs.height) < 0.01, 3, 1), len(hours))
        bids = rows["expected"] * greed * chance.normal(1, 0.03, rows.height)
        yield rows.select(_HOUR, "lse", "zone", bid_mw=bids)
