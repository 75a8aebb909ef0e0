"""Which files of a folder or zip are loaded, and in what order. It matters: a later file wins."""

import re


def is_clutter(relative_path: str) -> bool:
    """Whether the path is a hidden or temporary file that an operating system or Office left."""
    parts = [part for part in re.split(r"[/\\]", relative_path.lower()) if part not in (".", "..")]
    return any(
        part.startswith((".", "~$")) or part in ("__macosx", "thumbs.db", "desktop.ini") for part in parts
    )


def is_location_list(name: str) -> bool:
    """Whether the name suggests a list of pricing points, which loads first because bids may use them."""
    return bool(re.search(r"pnode|locations", re.split(r"[/\\]", name)[-1], re.IGNORECASE))


def loading_order(name: str) -> tuple[bool, str, str]:
    """A sort key: by name, with `bids_2` before `bids_10` and `bids` before `bids (1)`."""
    stem = re.sub(r"(\.[a-z]+)+$", "", name.casefold())
    return not is_location_list(name), re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), stem), name
