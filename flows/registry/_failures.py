"""Which of the errors that come out of MLflow are the outside world's, and which of those may pass."""

import sqlite3
from http import HTTPStatus


def is_passing(error: Exception) -> bool | None:
    """True if trying again may help. None if the error is a fault in the code, and no failure of a service."""
    from boto3.exceptions import Boto3Error
    from botocore import exceptions as s3
    from mlflow.exceptions import MlflowException
    from requests import RequestException
    from sqlalchemy.exc import SQLAlchemyError

    if isinstance(error, MlflowException):
        return _is_passing_status(error.get_http_status_code())
    if isinstance(error, RequestException):
        return error.response is None or _is_passing_status(error.response.status_code)
    # With an s3:// artifact root, MLflow lets boto3's errors through as they are.
    if isinstance(error, s3.ClientError):
        return _is_passing_status(error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0))
    if isinstance(error, Boto3Error):  # a failed upload, which wraps the store's answer
        return isinstance(cause := error.__context__, Exception) and bool(is_passing(cause))
    if isinstance(error, s3.BotoCoreError):
        return isinstance(error, s3.ConnectionError | s3.HTTPClientError)
    if isinstance(error, SQLAlchemyError | sqlite3.Error | OSError):
        return not isinstance(error, PermissionError)
    return None


def _is_passing_status(status: int) -> bool:
    return status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS
