"""The commands. Each has its flags here, and imports what does its work only when it runs."""

import importlib
from collections.abc import Callable

# Each is the function of that name in the module of that name, which is imported only to run it.
COMMANDS = {
    "run": "Forecast live: consume observations from Kafka and publish results.",
    "replay": "Forecast a log with the same engine and no broker, and score the models.",
    "forecast": "Say what comes next in a log: a dated forecast with ranges and totals.",
    "feed": "Publish a log to Kafka as observations.",
    "dashboard": "Serve a live page of the results in Kafka.",
    "notify": "Send incidents to Alertmanager, or to a webhook such as Slack's.",
    "compare": "Rank and tune models on your own data.",
    "inspect": "Describe a log: step, gaps, trend, periods and autocorrelation.",
    "models": "List every model with its parameters and defaults.",
    "demo": "Watch real sample data being forecast.",
    "reset": "Make the workers forget one series, or all.",
}


def load(name: str) -> Callable[..., None]:
    function: Callable[..., None] = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    return function
