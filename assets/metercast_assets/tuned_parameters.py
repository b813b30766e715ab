"""tuned_parameters: the winners of parameter searches."""

import dagster as dg


@dg.asset(deps=["hourly_matrix", "weather"], group_name="tuning", kinds={"duckdb", "mlflow"})
def tuned_parameters() -> None:
    raise NotImplementedError
