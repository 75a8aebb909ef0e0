"""The Peak Daily Load Forecast: which issue counted, and its rows."""

from collections.abc import Iterator
from fractions import Fraction

from assets.daily_load_shares import ZONE_HOURS
from assets.peak_load_forecasts import PEAK_LOAD_FORECASTS
from intake.kinds.forecasts import RAW_FORECASTS
from market import deadlines
from market.calendar import operating_day
from market.units import KW_PER_MW
from market.zones import MID_ATLANTIC, ZONES
from reports.explanation.reading import Reader, Row, facts
from reports.explanation.words import FORECAST_SECTION, OUR_READING, dated_hour, digits
from reports.explanation.zone_load import readings, zone_load_step
from reports.tree import Step
from reports.wording import count, eastern, hour_name, megawatts

_FACTS = ("peak_forecast_kw", "peak_hour", "forecast_issued_at", "posting_time", "flags")


def exact_forecast_mw(peak: Row) -> Fraction:
    part = Fraction(peak["apportion_zone_kw"], peak["apportion_region_kw"]) if _is_apportioned(peak) else 1
    return Fraction(peak["issued_peak_kw"], KW_PER_MW) * part


def forecast_step(reader: Reader, peak: Row, window: Row) -> Step:
    issued = f"issued {eastern(peak['forecast_issued_at'])}" if peak["forecast_issued_at"] else "undated"
    as_issued = f"{megawatts(peak['issued_peak_kw'])}, for {hour_name(peak['peak_hour'])}, {issued}"
    steps, stored = list(_issue(reader, peak)), reader.revision(PEAK_LOAD_FORECASTS, peak["operating_day"])
    if not _is_apportioned(peak):
        return Step(
            f"Peak Daily Load Forecast: {as_issued}", FORECAST_SECTION, facts(peak, *_FACTS), [*steps, stored]
        )
    hour, own, region = peak["region_peak_hour"], peak["apportion_zone_kw"], peak["apportion_region_kw"]
    return Step(
        f"Peak Daily Load Forecast: {megawatts(peak['issued_peak_kw'])} x {megawatts(own)} / "
        f"{megawatts(region)} = {digits(exact_forecast_mw(peak))} MW, "
        "the zone's part of the Mid-Atlantic total",
        f"{OUR_READING} of {FORECAST_SECTION}",
        facts(
            peak, *_FACTS, "issued_peak_kw", "region_peak_hour", "apportion_zone_kw", "apportion_region_kw"
        ),
        [
            Step(f"Mid-Atlantic forecast: {as_issued}", steps=steps),
            Step(
                f"Mid-Atlantic load at its peak in the window, {dated_hour(hour)}: {megawatts(region)}",
                steps=reader.sources(_region_readings(reader, peak)),
            ),
            zone_load_step(reader, peak["zone"], window["basis"], hour, own),
            stored,
        ],
    )


def _is_apportioned(peak: Row) -> bool:
    return peak["apportion_region_kw"] is not None


def _issue(reader: Reader, peak: Row) -> Iterator[Step]:
    day = peak["operating_day"]
    loaded = reader.rows(RAW_FORECASTS, day, zone=MID_ATLANTIC if _is_apportioned(peak) else peak["zone"])
    due = deadlines.posting_time(day, reader.settings)
    in_time = sum(issued is None or issued <= due for issued in loaded["issued_at"].unique())
    if "late_forecast" in peak["flags"]:
        choice = f"None was issued by the posting time, {eastern(due)}, so the first after it counts"
    else:
        which = "highest hour" if reader.settings.forecast == "highest" else "highest hour of the newest"
        choice = f"The {which} of {count(in_time, 'forecast')} issued by the posting time, {eastern(due)}"
    undated = "; one with no issue time counts as in time" if loaded["issued_at"].has_nulls() else ""
    yield Step(choice + undated, OUR_READING)
    places = list(zip(peak["forecast_file_ids"], peak["forecast_lines"], strict=True))
    if len(places) > 1:
        areas = loaded.filter(datetime_beginning_utc=peak["peak_hour"]).sort("forecast_area").to_dicts()
        used = [row for row in areas if row["issued_at"] == peak["forecast_issued_at"]]
        parts = " + ".join(f"{row['forecast_area']} {megawatts(row['forecast_kw'])}" for row in used)
        yield Step(f"Forecast areas: {parts}")
    yield from reader.sources({"file_id": file_id, "line": line} for file_id, line in places)


def _region_readings(reader: Reader, peak: Row) -> list[Row]:
    """Return the peak hour's readings of all Mid-Atlantic zones or, if one is missing, PJM's own total."""
    hour = peak["region_peak_hour"]
    loads = reader.rows(ZONE_HOURS, operating_day(hour), datetime_beginning_utc=hour)
    # `zone_load` sorts last, and so wins where a zone has both.
    bases = dict(loads.sort("basis").select("zone", "basis").iter_rows())
    zones = [zone.name for zone in ZONES.values() if zone.in_mid_atlantic]
    zones = zones if bases.keys() >= set(zones) else [MID_ATLANTIC]
    return [row for zone in zones for row in readings(reader, zone, bases[zone], hour)]
