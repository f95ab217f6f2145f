"""How far one model goes by the effects, which are learned beside a simpler forecast than its own.

An effect that is mere chance is small beside that forecast's errors, but may be large beside a good
model's. So each model sets its own errors beside what is new in the effects.
"""

from stream.models.core import State

_NONE_BELOW, _ALL_ABOVE = 0.25, 0.75
"""The share stands still outside these credits, as each change in it moves the model's level."""
_LEAST_CREDIT, _MOST_CREDIT = -0.5, 1.5
_PRIOR, _KEPT = 4.0, 0.998
"""The evidence that full credit starts with, and the share of later evidence that a step keeps."""
_BREAK_EVEN = 0.45
"""Effects do more good than harm until the errors take back about half of them."""
_MOST = 3.0
"""Beyond this many usual errors, a size counts no more."""


class Trust(State):
    """`credit` rises while the effects do good, and falls while they do harm."""

    credit: float = 1.0
    evidence: float = 0.0

    def share(self) -> float:
        return min(max((self.credit - _NONE_BELOW) / (_ALL_ABOVE - _NONE_BELOW), 0.0), 1.0)

    def learn(self, novelty: float, error: float, is_news: bool) -> None:
        """Sizes are in usual errors. News makes the effects' past record irrelevant."""
        if is_news:
            self.credit, self.evidence = 1.0, 0.0
        elif abs(novelty) > 0:
            novelty, error = min(max(novelty, -_MOST), _MOST), min(max(error, -_MOST), _MOST)
            self.evidence = _KEPT * self.evidence + novelty**2
            gain = novelty * (error + _BREAK_EVEN * self.share() * novelty)
            credit = self.credit + gain / (self.evidence + _PRIOR)
            self.credit = min(max(credit, _LEAST_CREDIT), _MOST_CREDIT)
