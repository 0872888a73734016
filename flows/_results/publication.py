"""One published run, as both the destination and the registry know it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Publication:
    run_id: str
    created: str
    last_week: str
    model_name: str
    model_version: str
    mlflow_run: str
    content: str  # a hash of the sales and of the settings that shape a forecast
    recipe: str  # its `Recipe.key`
    searched: bool
    rolled_back: bool = False
    expired: bool = False  # its files are being removed, so it can never be published again

    @property
    def path(self) -> str:
        return f"runs/{self.run_id}"

    @property
    def model_uri(self) -> str:
        return f"models:/{self.model_name}/{self.model_version}"
