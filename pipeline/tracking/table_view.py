"""The saved view of MLflow's table of runs. Left to itself, that table shows no parameter and no metric."""

import json

from mabc_core.model.objectives import OBJECTIVES
from pipeline.tracking.store import VIEW

TAG = f"mlflow.sharedViewState.{VIEW}"
COLUMNS = [
    *(f"params.`{name}`" for name in ("instance", "algorithm", "seed")),
    *(f"metrics.`{name}`" for name in (*OBJECTIVES, "hypervolume")),
]
STATE = json.dumps(
    {"selectedColumns": COLUMNS, "orderByKey": "attributes.start_time", "orderByAsc": False, "runListHidden": False}
)
