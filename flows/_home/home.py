"""The local state under --home, and the environment that points Prefect and MLflow at it."""

import os
from dataclasses import dataclass
from pathlib import Path

from flows._home.databases import sqlite_url
from flows.storage.local import writing
from forecasting.errors import UsageError

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def at(cls, location: str | Path) -> "Home":
        return cls(Path(location).expanduser().resolve())

    @property
    def prefect(self) -> Path:
        return self.root / "prefect"

    @property
    def prefect_database(self) -> Path:
        return self.prefect / "prefect.db"

    @property
    def up_lock(self) -> Path:
        """Held while `hemcast up` serves this home."""
        return self.root / "up" / "lock"

    @property
    def mlflow_database(self) -> Path:
        return self.root / "mlflow" / "mlflow.db"

    @property
    def mlflow_uri(self) -> str:
        return sqlite_url(self.mlflow_database)

    @property
    def mlflow_artifacts(self) -> Path:
        return self.root / "mlflow" / "artifacts"

    @property
    def fits(self) -> Path:
        return self.root / "fits"

    @property
    def studies(self) -> Path:
        return self.root / "optuna"

    @property
    def refused(self) -> Path:
        return self.root / "refused"

    @property
    def scratch(self) -> Path:
        """Emptied by each run."""
        return self.root / "scratch"

    def reserve(self, *, synthetic: bool) -> None:
        """A home serves real sales or synthetic ones, never both."""
        label = self.root / "SYNTHETIC.txt"
        if label.exists() and not synthetic:
            raise UsageError(f"{self.root} holds the demo's synthetic data. Give real sales another --home.")
        if synthetic and not label.exists():
            if any(path.exists() for path in (self.prefect, self.mlflow_database, self.fits)):
                raise UsageError(f"{self.root} holds real runs. Give synthetic data another --home.")
            with writing(label):
                self.root.mkdir(parents=True, exist_ok=True)
                label.write_text("The sales and the models in this folder are synthetic. It is safe to delete.\n")

    def prefect_environment(self) -> dict[str, str]:
        """For a Prefect server, or its client, whose state is in this home."""
        variables = NO_TELEMETRY | {"PREFECT_HOME": str(self.prefect)}
        if set("%?") & set(str(self.root)):  # Prefect would put them in its database's URL as they are
            variables["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = sqlite_url(self.prefect_database, "sqlite+aiosqlite")
        return variables


def silence_telemetry() -> None:
    """Call before Prefect, MLflow or Great Expectations is imported."""
    os.environ.update(NO_TELEMETRY)
