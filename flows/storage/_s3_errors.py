"""boto3's failures as hemcast's: which object, what S3 said, and what to do."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from botocore import exceptions

from flows.errors import ConflictError, TransientError, redact
from forecasting.errors import HemcastError

_MISSING = ("NoSuchKey", "NotFound", "404")
_PASSING = ("SlowDown", "RequestTimeout", "Throttling", "429")
_NETWORK = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)
_LONGEST_MESSAGE = 300
# The first word that S3's code or message holds chooses the advice.
_ADVICE = {
    "invalidobjectstate": "The object is archived, as in Glacier. Restore it, or move it out of this prefix.",
    "timetooskewed": "This machine's clock is wrong. Set it, with NTP.",
    "kms": "Allow kms:Decrypt and kms:GenerateDataKey on the key that encrypts the bucket.",
    "checksum": "The store refuses checksums. Set AWS_REQUEST_CHECKSUM_CALCULATION=when_required.",
    "sha256mismatch": "The store refuses checksums. Set AWS_REQUEST_CHECKSUM_CALCULATION=when_required.",
    "redirect": "The bucket is in another region. Set AWS_DEFAULT_REGION.",
    "region": "The bucket is in another region. Set AWS_DEFAULT_REGION.",
    "expired": "The credentials have expired. Renew them.",
    "quota": "The bucket is full. Make room, or lower keep_runs.",
}


class OverlapError(TransientError):
    """S3's 409: two conditional writes overlapped, and this one may be sent again."""


@contextmanager
def s3_errors(address: str) -> Iterator[None]:
    """An object that is not there is a FileNotFoundError, and any other failure a HemcastError."""
    try:
        yield
    except exceptions.ClientError as error:
        raise _refusal(error, address) from None
    except _NETWORK as error:
        raise TransientError(f"S3 cannot be reached for {address}: {redact(str(error))}") from None
    except exceptions.NoCredentialsError:
        raise HemcastError(
            f"There are no AWS credentials for {address}. "
            "Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        ) from None
    except exceptions.BotoCoreError as error:
        raise HemcastError(f"Cannot use {address}: {redact(str(error))}") from None


def _refusal(error: exceptions.ClientError, address: str) -> Exception:
    details = error.response.get("Error", {})
    code = details.get("Code", "")
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    message = redact(" ".join((details.get("Message") or "").split()))[:_LONGEST_MESSAGE].rstrip(".")
    said = f"S3 answered {status} ({code}) for {address}" + (f": {message}." if message else ".")
    if code in _MISSING:
        return FileNotFoundError(address)
    if code == "PreconditionFailed":
        return ConflictError(address)
    if code == "ConditionalRequestConflict":
        return OverlapError(f"{said} Try again later.")
    if code == "NoSuchBucket":
        bucket = address.removeprefix("s3://").partition("/")[0]
        return HemcastError(f"There is no bucket {bucket!r}. Check its name and the endpoint.")
    advice = next((text for word, text in _ADVICE.items() if word in f"{code} {message}".lower()), None)
    if status == HTTPStatus.NOT_IMPLEMENTED:
        return HemcastError(f"{said} {advice or 'The store lacks conditional writes, which hemcast needs.'}")
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR or code in _PASSING:
        return TransientError(f"{said} Try again later.")
    if advice is None and status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        advice = "Check the credentials, and what they may do in this bucket."
    return HemcastError(f"{said} {advice or 'Check the address and AWS_ENDPOINT_URL.'}")
