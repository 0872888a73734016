"""A Prefect server's failures as hemcast's, with the server's own reason."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus

from flows.errors import TransientError, redact
from forecasting.errors import HemcastError

_LONGEST_REASON = 300


@contextmanager
def prefect_errors(address: str, what: str) -> Iterator[None]:
    """`what` completes the sentence "Prefect at ADDRESS ..."."""
    import httpx

    try:
        yield
    except (httpx.HTTPError, RuntimeError) as error:
        cause = error if isinstance(error, httpx.HTTPError) else error.__cause__
        if not isinstance(cause, httpx.HTTPError):
            raise
        status = None
        reason = str(cause).partition("\n")[0]
        if isinstance(cause, httpx.HTTPStatusError):
            status = cause.response.status_code
            reason = cause.response.text
            with suppress(ValueError, KeyError, TypeError):
                reason = str(cause.response.json()["detail"])
            reason = f"{status} {' '.join(reason.split())[:_LONGEST_REASON]}"
        kind = TransientError if status is None or status >= HTTPStatus.INTERNAL_SERVER_ERROR else HemcastError
        raise kind(redact(f"Prefect at {address} {what} ({reason}). {_advice(status)}")) from None


def _advice(status: int | None) -> str:
    if status == HTTPStatus.UNAUTHORIZED:
        return "Check PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud."
    if status == HTTPStatus.FORBIDDEN:
        return "The account may not do this: see its role and, on Prefect Cloud, the limits of its plan."
    return "Check PREFECT_API_URL, and that the server runs."
