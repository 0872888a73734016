"""One shop's sales, home and destination, with runs made in this process."""

import shutil

from mlflow import MlflowClient

from flows._home.home import Home
from flows.launch import run_weekly
from flows.registry.client import Registry
from flows.settings import checked_settings
from flows.storage import open_store
from tests.e2e.reader import check_agreement
from tests.e2e.sales import TINY, sales_frame


class Shop:
    def __init__(self, folder, common, **settings):
        """Shops share the fits in `common`, and copy its empty MLflow database, which takes seconds to make."""
        self.sales, self.home, template = folder / "sales.csv", Home.at(folder / "home"), Home.at(common)
        places = {"source": str(self.sales), "to": str(folder / "out"), "home": str(self.home.root)}
        self.values = TINY | places | {"retry_seconds": 0} | settings
        if not template.mlflow_database.exists():
            template.fits.mkdir(parents=True)
            _ = Registry(template, "").client
        self.home.mlflow_database.parent.mkdir(parents=True)
        shutil.copy(template.mlflow_database, self.home.mlflow_database)
        self.home.fits.symlink_to(template.fits)
        self.export()

    @property
    def store(self):
        return open_store(self.values["to"])

    @property
    def mlflow(self):
        return MlflowClient(self.home.mlflow_uri)

    def export(self, weeks=110, edit=lambda frame: frame):
        edit(sales_frame(weeks)).to_csv(self.sales, index=False)

    def settings(self, **changes):
        return checked_settings(**self.values | changes)

    def run(self, weeks=None, **changes):
        if weeks:
            self.export(weeks)
        return run_weekly(self.settings(**changes))

    def agreed(self):
        return check_agreement(self.store, self.home.mlflow_uri)

    def runs(self):
        return {key.split("/")[1] for key in self.store.list("runs/")}

    def versions(self):
        return {version.tags["run_id"] for version in self.mlflow.search_model_versions()}
