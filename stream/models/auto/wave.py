"""A season as a smooth curve, for a period that is long or no whole number of steps."""

import math
from typing import Final

import numpy as np

from stream.models.auto.history import LENGTH, History
from stream.models.auto.lanes import clip
from stream.models.core import State, Vector

_HARMONICS = 3
_OVERTONE_SHARE = 0.5
"""The higher harmonics learn at this share of the first one's gain."""
_SLOWEST, _FASTEST, _NYQUIST = 1 / 1250, 0.48, 0.5
_READY = 0.7
"""The share of a cycle that a wave must have seen before it is used."""
_REACH = 10
"""An error counts up to the wave's amplitude and this many scales."""
_MOST_LEVEL_GAIN = 0.2
_GAIN_A_CYCLE, _MOST_GAIN = 0.6, 0.1
_LOCKING_GAIN_A_CYCLE, _MOST_LOCKING_GAIN = 3, 0.04
"""The gain that each kind of wave settles at: summed over a cycle, and at most in one step."""
_LOOP_GAIN, _LARGEST_RETUNING = 0.15, 0.01
"""How fast the frequency follows a slip of the phase, and the most that it moves, as a share."""


class Wave(State):
    """A level and three harmonics, fitted by least mean squares.

    `frequency` is in cycles a step, or 0 for no wave; `phase` and `height` are the last value's.
    One that `locks` also corrects its frequency, as a phase-locked loop does.
    """

    locks: Final[bool]
    frequency: float
    steps: int = 0
    phase: float = 0.0
    height: float = 0.0
    level: float = 0.0
    cosines: Vector
    sines: Vector

    def is_ready(self) -> bool:
        return self.steps * self.frequency > _READY

    def height_after(self, steps: int) -> float:
        angle = math.tau * self._phase_after(steps)
        return self._height(math.cos(angle), math.sin(angle))

    def learn(self, span: int, y: float, scale: float) -> None:
        """Take in the value `span` steps after the last."""
        if not self.steps:
            self.level = y
        self.steps += 1
        self.phase = self._phase_after(span)
        cos, sin = math.cos(math.tau * self.phase), math.sin(math.tau * self.phase)
        power = self.cosines[0] * self.cosines[0] + self.sines[0] * self.sines[0]
        error = clip(y - self.level - self._height(cos, sin), _REACH * scale + math.sqrt(power))
        self.level += error * min(_MOST_LEVEL_GAIN, max(1 / self.steps, self.frequency))
        gain = self._gain()
        if self.locks and self.steps * self.frequency > 1:
            slope = self.sines[0] * cos - self.cosines[0] * sin
            slip = gain * error * slope / (power + scale * scale) / math.tau
            retuning = clip(_LOOP_GAIN * gain * slip, _LARGEST_RETUNING * self.frequency)
            self.frequency = min(max(self.frequency + retuning, _SLOWEST), _FASTEST)
        c, s = cos, sin
        for k in range(_HARMONICS):
            if (k + 1) * self.frequency <= _NYQUIST:
                move = (_OVERTONE_SHARE if k else 1.0) * gain * error
                self.cosines[k] += move * c
                self.sines[k] += move * s
            c, s = c * cos - s * sin, s * cos + c * sin
        self.height = self._height(cos, sin)

    def restart(self, frequency: float, history: History, steps: int, scale: float) -> None:
        """Take up a frequency, and catch up on it from the last `steps` of the history."""
        self.frequency, self.steps, self.phase, self.height = frequency, 0, 0.0, 0.0
        for k in range(_HARMONICS):
            self.cosines[k] = self.sines[k] = 0.0
        for back in range(min(steps, LENGTH) - 1, -1, -1):
            self.learn(1, history.back(back), scale)

    def _phase_after(self, steps: int) -> float:
        turns = self.phase + steps * self.frequency
        return turns - math.floor(turns)

    def _height(self, cos: float, sin: float) -> float:
        """The harmonics' sum at an angle. Each is the one before, turned by that angle."""
        height, c, s = 0.0, cos, sin
        for k in range(_HARMONICS):
            height += self.cosines[k] * c + self.sines[k] * s
            c, s = c * cos - s * sin, s * cos + c * sin
        return height

    def _gain(self) -> float:
        """That of a plain average at first, falling to one that forgets in a few cycles."""
        if self.locks:
            settled = min(_MOST_LOCKING_GAIN, _LOCKING_GAIN_A_CYCLE * self.frequency)
            return max(2 / (self.steps + 0.5 / self.frequency + 4), settled)
        settled = min(_MOST_GAIN, _GAIN_A_CYCLE * self.frequency)
        return max(2 / (self.steps + 1 / self.frequency), settled)


def empty_wave(frequency: float, locks: bool) -> Wave:
    cosines, sines = np.zeros((2, _HARMONICS))
    return Wave(locks=locks, frequency=frequency, cosines=cosines, sines=sines)
