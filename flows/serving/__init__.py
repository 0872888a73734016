"""Unattended runs: the Prefect deployments, and `hemcast up`, which serves them on one machine."""

from flows.serving.deployments import deploy
from flows.serving.stack import up

__all__ = ["deploy", "up"]
