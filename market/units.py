"""Exact units. Power is whole kW; money and factors are whole millionths ("micros")."""

from decimal import Decimal

KW_PER_MW = 1_000
MICROS = 1_000_000

# Over four times the highest peak of PJM's largest zone: a figure past it is in the wrong unit.
LARGEST_ZONE_KW = 100_000 * KW_PER_MW
# A wild bid must still load, since rejecting it is the whole point.
LARGEST_BID_KW = 10_000_000 * KW_PER_MW


def to_kw(megawatts: Decimal | int | str) -> int:
    return round(Decimal(megawatts) * KW_PER_MW)


def to_mw(kilowatts: int) -> Decimal:
    return Decimal(kilowatts).scaleb(-3)


def to_micros(amount: Decimal | int | str) -> int:
    return round(Decimal(amount) * MICROS)


def from_micros(micros: int) -> Decimal:
    return Decimal(micros).scaleb(-6)


def stored_places(name: str) -> int:
    """How many decimal places a column's integers hold, which its stored name tells."""
    return 6 if name.endswith("_micros") else 3 if "_kw" in name else 0


def public_name(name: str) -> str:
    """`load_kw` is shown as `load_mw`, and `price_micros` as `price`."""
    return name.removesuffix("_micros").replace("_kw", "_mw")
