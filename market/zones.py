"""PJM's transmission zones, under their LMP names, and the load areas metered within them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import polars as pl

# Not a zone, but kept beside them: PJM's forecast archive has only this total for eleven zones.
MID_ATLANTIC = "MIDATL"


@dataclass(frozen=True)
class Zone:
    name: str
    pnode: int
    metered_name: str
    load_areas: tuple[str, ...]
    in_mid_atlantic: bool = False


ZONES = {
    zone.name: zone
    for zone in (
        Zone("AECO", 51291, "AE", ("AECO", "VMEU"), True),
        Zone("BGE", 51292, "BC", ("BC",), True),
        Zone("DPL", 51293, "DPL", ("DPLCO", "EASTON"), True),
        Zone("JCPL", 51295, "JC", ("JC",), True),
        Zone("METED", 51296, "ME", ("ME",), True),
        Zone("PECO", 51297, "PE", ("PE",), True),
        Zone("PEPCO", 51298, "PEP", ("PEPCO", "SMECO"), True),
        Zone("PPL", 51299, "PL", ("PLCO", "UGI"), True),
        Zone("PENELEC", 51300, "PN", ("PN",), True),
        Zone("PSEG", 51301, "PS", ("PS",), True),
        Zone("RECO", 7633629, "RECO", ("RECO",), True),
        Zone("APS", 8394954, "AP", ("AP",)),
        Zone("AEP", 8445784, "AEP", ("AEPAPT", "AEPIMP", "AEPKPT", "AEPOPT")),
        Zone("COMED", 33092371, "CE", ("CE",)),
        Zone("DAY", 34508503, "DAY", ("DAY",)),
        Zone("DOM", 34964545, "DOM", ("DOM",)),
        Zone("DUQ", 37737283, "DUQ", ("DUQ",)),
        Zone("ATSI", 116013753, "ATSI", ("OE", "PAPWR")),
        Zone("DEOK", 124076095, "DEOK", ("DEOK",)),
        Zone("EKPC", 970242670, "EKPC", ("EKPC",)),
        Zone("OVEC", 1709725933, "OVEC", ("OVEC",)),
    )
}

# Areas that were split off from another, and are not missing before that day.
AREA_FIRST_DAY = {"SMECO": date(2015, 6, 1)}

# Zones whose forecast PJM publishes in two areas: the zone's own name, and this one.
SECOND_FORECAST_AREA = {"PPL": "UGI"}

MID_ATLANTIC_ZONES = tuple(zone.name for zone in ZONES.values() if zone.in_mid_atlantic)


def zone_list(names: Iterable[str]) -> pl.DataFrame:
    """The zones as a table, for SQL."""
    return pl.DataFrame({"zone": list(names)}, schema={"zone": pl.String})
