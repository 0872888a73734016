"""A flow run's parameters, as the settings that it was given."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.exceptions import ObjectNotFound


def given_settings(parameters: Mapping[str, Any], deployment_id: UUID | None) -> dict[str, Any]:
    """The run form's own fields over its `settings`, and both over the deployment's.

    Prefect replaces a parameter whole, so a run with one setting changed would lose all the others.
    """
    deployed: Mapping[str, Any] = {}
    if deployment_id is not None:
        with get_client(sync_client=True) as client, suppress(ObjectNotFound):
            deployed = client.read_deployment(deployment_id).parameters.get("settings") or {}
    fields = {name: value for name, value in parameters.items() if name != "settings" and value is not None}
    layers = (deployed, parameters.get("settings") or {}, fields)
    return {name.replace("-", "_"): value for layer in layers for name, value in layer.items()}
