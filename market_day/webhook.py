"""Tells a person, through the webhook in the settings."""

import difflib
import re
from pathlib import Path

import httpx
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

from market.errors import InputError
from market.settings import Settings
from warehouse.settings_file import FILE_NAME, read_settings


def alert_settings(home: Path) -> Settings:
    """The settings or, if they are broken, the webhook's address alone, even under a mistyped name."""
    try:
        return read_settings(home)
    except InputError:
        text = (home / FILE_NAME).read_bytes().replace(b"\0", b"").decode("ascii", errors="ignore")
        addresses = dict(re.findall(r"""(?m)^\s*([\w-]+)\s*[=:]\s*["']?(https?://[^\s"']+)""", text))
        names = difflib.get_close_matches("webhook_url", addresses, n=1, cutoff=0.7)
        return Settings(webhook_url=addresses[names[0]] if names else None)


def alert(settings: Settings, event: str, text: str, **facts: str) -> None:
    """Posts JSON with a `text`, which chat services show as it is. Does nothing if no webhook is set."""
    if not settings.webhook_url:
        return
    try:
        _post(settings.webhook_url, {"event": event, "text": text, **facts})
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The address is often a secret, and the client's own message would repeat it.
        answer = (
            f"HTTP {error.response.status_code}"
            if isinstance(error, httpx.HTTPStatusError)
            else type(error).__name__
        )
        raise InputError(f"The webhook could not be called ({answer}). Check webhook_url.") from None


@retry(
    retry=retry_if_exception_type(httpx.HTTPError),
    stop=stop_after_attempt(3),
    wait=wait_exponential(0.2),
    reraise=True,
)
def _post(url: str, message: dict[str, str]) -> None:
    httpx.post(url, json=message, timeout=10).raise_for_status()
