"""Reads `bidscreen.toml`, and the operator's own suites of expectations."""

import codecs
import difflib
import json
import tomllib
from datetime import time
from pathlib import Path
from typing import Any, Literal

import msgspec

from market.errors import InputError
from market.settings import Settings
from market.zones import ZONES

FILE_NAME = "bidscreen.toml"
SUITES_FOLDER = "expectations"


class _Expectation(msgspec.Struct):
    type: str
    kwargs: dict[str, Any] = {}
    # The default is that of Great Expectations.
    severity: Literal["critical", "warning", "info"] = "critical"
    description: str | None = None
    meta: dict[str, Any] = {}


class _Suite(msgspec.Struct):
    expectations: list[_Expectation]


def read_settings(home: Path) -> Settings:
    suites = {path.name: _read_suite(path) for path in sorted((home / SUITES_FOLDER).glob("[!.]*.json"))}
    return msgspec.structs.replace(_read_toml(home / FILE_NAME), expectations=suites)


def _read_suite(path: Path) -> list[dict[str, Any]]:
    try:
        suite = msgspec.convert(json.loads(path.read_bytes()), _Suite)
    except ValueError as error:
        raise InputError(f"{path}: not a suite of expectations ({error}). See docs/quality.md.") from None
    # A copy of a suite that `quality` wrote holds the built-in expectations too, which run anyway.
    return [msgspec.to_builtins(each) for each in suite.expectations if "built_in_check" not in each.meta]


def _read_toml(path: Path) -> Settings:
    if not path.is_file():
        return Settings()
    try:
        saved = path.read_bytes()
        is_utf16 = saved.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return _settings(tomllib.loads(saved.decode("utf-16" if is_utf16 else "utf-8-sig")))
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, msgspec.ValidationError) as error:
        raise InputError(f"{path}: {error}. See docs/settings.md.") from None


def _settings(values: dict[str, Any]) -> Settings:
    if "expectations" in values:
        raise ValueError(f"expectations go in suite files in the folder {SUITES_FOLDER}/")
    for key in values:
        if key not in Settings.__struct_fields__:
            near = difflib.get_close_matches(key, Settings.__struct_fields__, n=1)
            raise ValueError(f"unknown setting {key!r}" + (f" (did you mean {near[0]}?)" if near else ""))
    amendments = values.get("parameters")
    for amendment in amendments if isinstance(amendments, list) else ():
        if isinstance(amendment, dict) and isinstance(amendment.get("value"), time):
            amendment["value"] = amendment["value"].isoformat()
    settings = msgspec.convert(values, Settings)

    extra = tuple(name.strip().upper() for name in settings.extra_zones)
    names = {zone.metered_name: zone.name for zone in ZONES.values()} | {
        name: name for name in (*ZONES, *extra)
    }

    def known(name: str, setting: str) -> str:
        if name.strip().upper() not in names:
            raise ValueError(f"{setting} names {name!r}, which is not one of {', '.join((*ZONES, *extra))}")
        return names[name.strip().upper()]

    aliases = {alias: known(zone, "zone_aliases") for alias, zone in settings.zone_aliases.items()}
    names |= {alias.strip().upper(): zone for alias, zone in aliases.items()}
    single = tuple(known(zone, "single_lse_zones") for zone in settings.single_lse_zones)
    return msgspec.structs.replace(settings, extra_zones=extra, zone_aliases=aliases, single_lse_zones=single)
