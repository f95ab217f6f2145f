"""Forecasts that need no fitting, against which the others are judged."""

from stream.models.core import Duration, Model, Recursion, Vector


class Naive(Model):
    """The last value."""

    name = "naive"

    def start(self, step: Duration | None) -> Recursion:
        return NaiveState()


class NaiveState(Recursion):
    last: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.last = y

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.last
        return False
