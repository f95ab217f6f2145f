"""The commands. Each has its flags here, and imports what does its work only when it runs."""

import importlib
from collections.abc import Callable

# Each is the function of that name in the module of that name, which is imported only to run it.
# `--help` lists them in this order.
COMMANDS = {
    "demo": "Watch real sample data being forecast.",
    "forecast": "Say what comes next in a file, with dates, ranges and totals.",
    "replay": "Run a file as if it were live: score the forecasts, find incidents.",
    "run": "Forecast a Kafka topic live, and publish results and incidents.",
    "dashboard": "Serve a live page of the results in Kafka.",
    "notify": "Send incidents to Alertmanager, or to a webhook such as Slack's.",
    "inspect": "Describe a file's series, or show how a topic would be read.",
    "compare": "Rank and tune models on your own data.",
    "models": "List every model with its parameters and defaults.",
    "feed": "Publish a file to Kafka as observations.",
    "reset": "Make the workers forget some series, or all.",
}


def load(name: str) -> Callable[..., None]:
    function: Callable[..., None] = getattr(importlib.import_module(f"{__name__}.{name}"), name)
    return function
