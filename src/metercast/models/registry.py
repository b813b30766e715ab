"""Every model by name. Modules are imported on demand, because some are slow to load."""

from importlib import import_module
from typing import TYPE_CHECKING

from metercast.errors import UserError, suggest

if TYPE_CHECKING:
    from metercast.models.base import Model

MODELS = {
    "naive": "naive.Naive",
    "seasonal_naive": "naive.SeasonalNaive",
    "sarima": "sarima.Sarima",
    "sarima_hourly": "sarima.SarimaHourly",
    "arima": "arima.Arima",
    "kernel": "kernel.Kernel",
    "kernel1": "published_kernels.Kernel1",
    "kernel2": "published_kernels.Kernel2",
    "kernel3": "published_kernels.Kernel3",
    "kernel4": "published_kernels.Kernel4",
    "kernel5": "published_kernels.Kernel5",
    "kernel6": "published_kernels.Kernel6",
    "knn": "knn.NearestNeighbours",
    "dynamic_regression": "dynamic_regression.DynamicRegression",
    "gp": "gp.GaussianProcess",
    "svr": "svr.Svr",
    "mlp": "mlp.Mlp",
    "lstm": "lstm.Lstm",
    "lstm_svr": "lstm_svr.LstmSvr",
    "blend": "blend.Blend",
    "ridge": "ridge.Ridge",
    "boosting": "boosting.Boosting",
}


def check_model(name: str) -> str:
    if name not in MODELS:
        raise UserError(f"Unknown model '{name}'. {suggest(name, MODELS)}")
    return name


def model_class(name: str) -> type["Model"]:
    module, _, attribute = MODELS[check_model(name)].rpartition(".")
    return getattr(import_module(f"metercast.models.{module}"), attribute)
