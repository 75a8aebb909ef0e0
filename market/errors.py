"""Errors that users are meant to read. Each message says what is wrong and how to fix it."""


class BidscreenError(Exception):
    """Shown as a plain message, with no traceback."""

    exit_code = 2


class InputError(BidscreenError):
    """Bad input or usage."""


class CheckFailedError(BidscreenError):
    """The request was sound and the answer is no."""

    exit_code = 1
