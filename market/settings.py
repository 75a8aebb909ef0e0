"""The choices that `bidscreen.toml` can make, and their defaults."""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from market.parameters import PARAMETERS, Dated, Parameter, T

# These change no result, and may hold secrets, so they are never recorded.
OPERATIONAL = (
    "webhook_url",
    "data_miner_url",
    "data_miner_requests_per_minute",
    "inbox_quiet_seconds",
    "backfill_days_per_run",
    "public_url",
    "signing_key",
)
# Stored days' fingerprints include these. Any other setting is recorded only when it is not at its default,
# so that adding one makes no day stale. Never add to this list.
_ALWAYS_RECORDED = (
    "single_lse_zones", "suspect_hours", "load_lag_days", "look_back_days", "forecast", "apportion_midatl",
    "bid_days_ahead", "bid_price_cap", "max_bid_segments", "rescreen", "limit_jump_percent", "extra_zones",
    "zone_aliases", "parameters",
)  # fmt: skip


class Amendment(Struct, frozen=True, forbid_unknown_fields=True):
    """A new value for a dated parameter."""

    name: str
    since: date
    value: int | float | str
    citation: str

    def __post_init__(self) -> None:
        if self.name not in PARAMETERS:
            raise ValueError(f"unknown parameter {self.name!r}; choose from {', '.join(PARAMETERS)}")
        value = self.typed_value()
        if isinstance(value, time):
            if value.tzinfo:
                raise ValueError(f"{self.name} is an Eastern clock time and takes no offset")
        elif not (Decimal(value).is_finite() and 0 < value <= 100_000 and value == round(value, 3)):
            raise ValueError(f"{self.name} must be above 0, at most 100000, with at most three decimals")
        elif self.name == "limit_multiplier" and not 1 <= value <= 100:
            raise ValueError("limit_multiplier must be from 1 to 100")

    def typed_value(self) -> Any:
        kind = type(PARAMETERS[self.name].values[0].value)
        text = str(self.value)
        try:
            return (
                time.fromisoformat(text) if kind is time else Decimal(text) if kind is Decimal else int(text)
            )
        except (ValueError, ArithmeticError):
            example = PARAMETERS[self.name].values[-1].value
            raise ValueError(f"{self.name} takes a value like {example}, not {text!r}") from None


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    single_lse_zones: tuple[str, ...] = ()
    suspect_hours: Literal["drop", "keep"] = "drop"
    load_lag_days: Annotated[int, Meta(ge=1, le=60)] = 3
    look_back_days: Annotated[int, Meta(ge=1, le=120)] = 14
    forecast: Literal["highest", "latest"] = "highest"
    apportion_midatl: bool = False
    bid_days_ahead: Annotated[int, Meta(ge=1, le=60)] = 7
    bid_price_cap: Decimal | None = None
    max_bid_segments: Annotated[int, Meta(ge=1)] | None = None
    rescreen: bool = True
    limit_jump_percent: Annotated[int, Meta(ge=1)] = 50
    extra_zones: tuple[str, ...] = ()
    zone_aliases: dict[str, str] = {}
    parameters: tuple[Amendment, ...] = ()
    # An operator's own expectations, by the name of their suite file. They are not set in bidscreen.toml.
    expectations: dict[str, list[dict[str, Any]]] = {}

    webhook_url: str | None = None
    data_miner_url: str = "https://api.pjm.com/api/v1"
    data_miner_requests_per_minute: Annotated[int, Meta(ge=1)] = 6
    signing_key: str | None = None
    inbox_quiet_seconds: Annotated[float, Meta(ge=0)] = 10
    backfill_days_per_run: Annotated[int, Meta(ge=1)] = 93
    public_url: Annotated[str, Meta(pattern=r"^https?://[^\s()<>?#]+$")] | None = None

    def __post_init__(self) -> None:
        if self.bid_price_cap is not None and not self.bid_price_cap.is_finite():
            raise ValueError("bid_price_cap must be a number")

    def amended(self, parameter: Parameter[T]) -> Parameter[T]:
        added = (
            Dated(amendment.since, amendment.typed_value(), amendment.citation)
            for amendment in self.parameters
            if amendment.name == parameter.name
        )
        return replace(parameter, values=(*parameter.values, *added))

    def value(self, parameter: Parameter[T], day: date) -> T:
        return self.amended(parameter).on(day).value

    def recorded(self) -> dict[str, Any]:
        """What a result depends on, as plain values that `msgspec.convert` reads back."""
        defaults = msgspec.to_builtins(Settings())
        return {
            key: value
            for key, value in msgspec.to_builtins(self).items()
            if key in _ALWAYS_RECORDED or (key not in OPERATIONAL and value != defaults[key])
        }
