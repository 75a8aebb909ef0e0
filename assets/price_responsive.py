"""Assets."""

from assets.declaration import Asset

ASSETS: tuple[Asset, ...] = ()
