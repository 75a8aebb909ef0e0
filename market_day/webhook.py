"""Tells a person, through the webhook in the settings."""

import httpx
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

from market.errors import InputError
from market.settings import Settings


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
