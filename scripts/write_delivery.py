import json
from pathlib import Path

from crs.config import Config
from crs.delivery.folder import Delivery
from crs.io.store.files import open_dataset
from crs.workflow.job import job

with job(snakemake) as run:
    results = {name: open_dataset(path) for name, path in run.input.items() if path.endswith(".nc")}
    summary = json.loads(Path(run.input.summary).read_text("utf-8"))
    delivery = Delivery(Config.model_construct(**vars(run.config)), results, run.survey(), summary)
    delivery.write(Path(run.output.page).parent)
