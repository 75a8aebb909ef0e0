"""From files to views, explanations and checks, through the command line."""

import csv
from datetime import date, datetime
from decimal import Decimal

import pytest

from assets import GRAPH
from bidscreen.demo.market import write_csv
from bidscreen.demo.price_responsive import write_inputs
from market.calendar import EASTERN, days_between, hours_of
from reports import price_responsive as reports
from reports.tree import render
from tests.assets.demand_response.cases import LONG_AFTER, at
from tests.conftest import Bidscreen
from warehouse.engine.freshness import Freshness

DAYS = days_between(date(2025, 3, 9), date(2025, 3, 11))
SPRING, COLD, LAST = DAYS
HOMES = "Imaginary Thermostats"


def write_market(folder):
    """The demo's PRD, at $30 but for the emergency's hours: $200 day-ahead and $400 in real time.

    On that day BIRCH and ELM each bid 100 MW fixed and 20 MW up to $300, and each takes 105 MW. BIRCH's own
    PRD clears 90 MW more, or 80 MW at $200.
    """
    write_inputs(folder, DAYS)
    for suffix, peak in (("da", 200), ("rt", 400)):
        prices = (
            (f"{hour:%Y-%m-%dT%H:%M:%S}", pnode, peak if is_peak else 30)
            for day in DAYS
            for hour in hours_of(day)
            for is_peak in [day == COLD and hour.astimezone(EASTERN).hour in (6, 7, 8)]
            for pnode in (51297, 51298, 37737283)
        )
        write_csv(folder / f"{suffix}.csv", f"datetime_beginning_utc,pnode_id,total_lmp_{suffix}", prices)
    hours = [(lse, "PECO", COLD, number) for lse in ("BIRCH", "ELM") for number in range(1, 25)]
    head = "lse,zone,operating_day,hour_ending"
    write_csv(folder / "load.csv", f"{head},load_mw", ((*hour, 105) for hour in hours))
    bids = (
        (*hour, *bid)
        for hour in hours
        for bid in (("fixed", "", 100, False), ("price_sensitive", 300, 20, hour[0] == "BIRCH"))
    )
    write_csv(folder / "bids.csv", f"{head},bid_type,price,bid_mw,real_time", bids)
    write_csv(
        folder / "exceptions.csv",
        "lse,zone,operating_day,requested_mw,explanation,documents,status",
        ((lse, "PECO", COLD, 120, "A new load", "a.pdf", "approved") for lse in ("BIRCH", "ELM")),
    )


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_market(folder)
    bidscreen = Bidscreen(tmp_path_factory.mktemp("home"))
    with pytest.MonkeyPatch.context() as environment:
        environment.delenv("BIDSCREEN_NOW", raising=False)
        environment.delenv("DAGSTER_HOME", raising=False)
        bidscreen("load", folder)
        bidscreen.summary = bidscreen("run", SPRING, LAST).output
    return bidscreen


def values(bidscreen, query):
    return [tuple(row.values()) for row in bidscreen.sql(query)]


def test_mistakes_are_verdicts_and_a_shortfall_is_a_warning(ran):
    rejected = "SELECT operating_day, registration, reason FROM prd_curve_results WHERE status = 'rejected'"
    assert values(ran, f"{rejected} ORDER BY 2") == [
        (str(COLD), HOMES, "not_monotonic,above_offer_cap"),
        (str(COLD), "Sample Mill", "dual_registration"),
    ]
    failed = "SELECT check_name, severity FROM quality_results WHERE NOT passed AND asset ~ '(prd|bor).*'"
    assert sorted(values(ran, failed)) == [("curtailed_to_mesl", "warning"), ("prd_over_limit", "warning")]


def test_the_views_are_in_public_units(ran):
    hour = "datetime_beginning_utc = '2025-03-10 10:00:00+00'"
    columns = "lse, market, expected_mw, is_csp_prd, may_set_lmp"
    assert values(
        ran, f"SELECT {columns} FROM prd_response WHERE {hour} AND lse <> 'CEDAR' ORDER BY ALL"
    ) == [
        ("ALDER", "real_time", "6.000", "true", "true"),
        ("BIRCH", "day_ahead", "80.000", "false", "true"),
        ("BIRCH", "real_time", "0.000", "false", "true"),
        ("BIRCH", "real_time", "40.000", "false", "true"),
    ]
    assert values(
        ran, f"SELECT lse, deviation_mw, exempt_mw FROM bor_deviations WHERE {hour} ORDER BY 1"
    ) == [
        ("BIRCH", "95.000", "95.000"),
        ("ELM", "15.000", "0.000"),
    ]


@pytest.mark.parametrize(
    "sentence",
    [
        "Price Responsive Demand: 12 daily curves accepted, 2 rejected",
        "Shortfall in 6 registration-hours of emergency: 6.500 MWh.",
        "Estimated deviations of LSEs with PRD or awards: 2,490.000 MWh, of which 285.000 MWh exempt.",
    ],
)
def test_a_run_sums_it_up(ran, sentence):
    assert sentence in ran.summary


def test_everything_reproduces_from_the_archive(ran):
    assert "Reproduced" in ran("verify").output


def test_an_explanation_shows_the_working(ran):
    text = " ".join(ran("explain", COLD, "BIRCH", "PECO").output.replace("│", "").split())
    for expected in (
        "above_offer_cap: a price is above the energy offer cap [Manual 11, 12.1.2]",
        "From $380.00/MWh: at most 40.000 MW",
        "Source: prd_curves.csv, lines 2-4",
        "HE 10: LMP $30.00 gives 90.000 MW; the response rate allows only 58.000 MW",
        "LMP $400.00 reaches $380.00, so it must fall to 40.000 MW; metered 46.500 MW",
        "Price-sensitive Demand Bids marked for real time",
        "HE 07: |105.000 - 100.000 - 100.000| = 95.000 MW; exempt (day-ahead $200.00",
        "Result: bor_deviations for 2025-03-10, revision 1",
    ):
        assert expected in text


def test_a_provider_is_shown_its_registrations_but_not_the_lses_deviations(ran):
    step = reports.explain(ran.warehouse.snapshot(), COLD, "example CURTAILMENT", None)
    text = render(step, "text")
    assert "all settlement goes to ALDER" in text
    assert "Operating Reserve deviations" not in text
    assert '"expected_mw": 6.000' in render(step, "json")


def test_nothing_is_said_to_those_without_prd(ran):
    snapshot, quiet = ran.warehouse.snapshot(), date(2025, 1, 1)
    assert reports.explain(snapshot, COLD, "ELM", "PECO") is None
    assert reports.explain(snapshot, COLD, HOMES, "DUQ") is None
    assert reports.section(snapshot, COLD, "ELM") is None
    assert reports.section(snapshot, quiet, None) is None
    assert reports.headline(snapshot, [quiet]) == []


def test_an_lse_sees_only_its_own_load(ran):
    section = reports.section(ran.warehouse.snapshot(), COLD, "birch")
    assert [set(exhibit.rows["lse"]) for exhibit in section.exhibits] == [{"BIRCH"}] * 5
    assert section.summary.startswith("1 daily curve accepted, 1 rejected")


def test_check_judges_every_curve_of_a_file_and_stores_nothing(ran, tmp_path, set_clock):
    set_clock(at("12:00", date(2025, 6, 1)))
    submissions = [
        (HOMES, LAST, "2025-03-10 11:00", 100),
        (HOMES, LAST, "2025-03-10 11:01", 100),
        # Defaults: one that the next replaces at once, one for a term that is over, and a mistyped name.
        (HOMES, "", "2025-03-08 11:01", 2001),
        (HOMES, "", "2025-03-09 11:00", 100),
        (HOMES, "", "2025-04-01 09:00", 100),
        ("Hmoes", "", "2025-03-08 09:00", 100),
    ]
    header = "registration,operating_day,submitted_at,price,segment,demand_mw,min_mw,max_mw"
    write_csv(tmp_path / "curves.csv", header, ((*row, 1, 40, 0, 90) for row in submissions))
    before = ran.warehouse.snapshot().number
    verdicts = ran.rows("check", tmp_path / "curves.csv", exit_code=1)
    assert [(row["operating_day"], row["reason"]) for row in verdicts] == [
        ("2025-03-11", ""),
        ("2025-03-11", "late"),
        ("2025-03-10", "above_offer_cap"),
        ("2025-03-10", ""),
        ("2025-04-02", "no_registration"),
        ("2025-06-03", "no_registration"),
    ]
    assert ran.warehouse.snapshot().number == before


def test_check_finds_a_customer_that_another_provider_has(ran, tmp_path):
    header = "registration,customer,provider,lse,zone,mesl_mw,committed,automated,start_day,end_day"
    terms = ("Acme", "ELM", "PECO", 1, True, True, LAST, LAST)
    write_csv(tmp_path / "new.csv", header, [("A", "account 1001", *terms), ("B", "account 9", *terms)])
    verdicts = ran.rows("check", tmp_path / "new.csv", exit_code=1)
    assert [row["reason"] for row in verdicts] == ["dual_registration", ""]


def test_load_and_demand_bids_alone_give_these_stages_no_work(bidscreen, tmp_path):
    write_market(tmp_path)
    bidscreen("load", *(tmp_path / f"{name}.csv" for name in ("load", "bids", "exceptions")))
    freshness = Freshness(GRAPH, bidscreen.warehouse.snapshot(), LONG_AFTER)
    assets = {asset for asset in GRAPH.assets.values() if "demand" in asset.group_name}
    assert freshness.outstanding()
    assert assets.isdisjoint(freshness.outstanding())
    assert freshness.plan(dict.fromkeys(assets, frozenset(DAYS))) == {}


def test_real_prices(samples, bidscreen, tmp_path):
    """Over the autumn clock change: the curve at each LMP, and the exemption where real time was dearer."""
    days, folder = days_between(date(2019, 11, 2), date(2019, 11, 4)), samples / "pjm" / "pepco-2019"
    hours, lmps = {f"{hour:%Y-%m-%d %H}" for day in days for hour in hours_of(day)}, {}
    for suffix, name, form in (("da", "day_ahead", "%H:%M"), ("rt", "real_time", "%I:%M:%S %p")):
        header, *lines = (folder / f"{suffix}_hrl_lmps.csv").read_text().splitlines()
        kept = [header]
        for line, row in zip(lines, csv.DictReader([header, *lines]), strict=True):
            hour = f"{datetime.strptime(row['datetime_beginning_utc'], f'%m/%d/%Y {form}'):%Y-%m-%d %H}"
            if hour in hours:
                lmps[name, hour] = Decimal(row[f"total_lmp_{suffix}"])
                kept.append(line)
        (tmp_path / f"{suffix}.csv").write_text("\n".join(kept))
    (tmp_path / "registrations.csv").write_text(
        "registration,provider,lse,zone,location,mesl_mw,committed,automated,start_day\n"
        "Homes,ALDER,ALDER,PEPCO,51298,4,true,true,2019-06-01\n"
    )
    (tmp_path / "curves.csv").write_text(
        "registration,segment,price,demand_mw,min_mw,max_mw\nHomes,1,22,8,0,10\nHomes,2,30,4,0,10\n"
    )
    for name, columns, megawatts in (
        ("awards", "cleared_fixed_mw,cleared_price_sensitive_mw", (100, 20)),
        ("load", "load_mw", (105,)),
    ):
        rows = ((f"{hour}:00", "ALDER", "PEPCO", *megawatts) for hour in sorted(hours))
        write_csv(tmp_path / f"{name}.csv", f"datetime_beginning_utc,lse,zone,{columns}", rows)
    bidscreen("load", *sorted(tmp_path.glob("*.csv")))
    bidscreen("run", days[0], days[-1])

    named = "strftime(datetime_beginning_utc AT TIME ZONE 'UTC', '%Y-%m-%d %H')"
    response = values(bidscreen, f"SELECT market, {named}, expected_mw::INT FROM prd_response")
    expected = {slot: "4" if lmp >= 30 else "8" if lmp >= 22 else "10" for slot, lmp in lmps.items()}
    assert {(name, hour): mw for name, hour, mw in response} == expected
    exempt = {hour: "15" if lmps["real_time", hour] > lmps["day_ahead", hour] else "0" for hour in hours}
    assert dict(values(bidscreen, f"SELECT {named}, exempt_mw::INT FROM bor_deviations")) == exempt
    assert (len(exempt), len(set(exempt.values())), len(set(expected.values()))) == (73, 2, 3)
