"""`unusual`: a jump that comes at the same time each day, such as a nightly job, did not come."""

from stream.engine.incidents.arithmetic import clipped, ones
from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, inlined, seldom
from stream.models.core.duration import DAY, HOUR, MINUTE

HABITS = 4
JUMP = 8.0
RELIABLE_JUMP = 12.0
"""In sizes of the noise: a jump that may be a habit, and one that can be missed."""
ALIKE = 2.5
"""Two jumps are alike within this factor."""
LEEWAY_STEPS = 2.5
LEAST_LEEWAY = 45.0 * MINUTE
SLOWEST = 2 * HOUR
"""A series with longer steps has no habits."""
RATE = 0.3
STRAYS = 4.0
"""A jump that also comes this often at other times of the day is on schedule by chance."""
EXCUSED = 1.5
"""While a habit is due, an error of up to this many times its size is none."""
FEW, MANY, MOST = 2, 3, 5
"""Counts of the days on which a jump came."""
KEPT_DAYS = 14
TWO_DAYS, WEEK, KEPT = ((1 << days) - 1 for days in (2, 7, KEPT_DAYS))
"""Masks with a bit for each of those days."""


class Habit(State):
    """A jump, next `due` at a local time. Bit n of `days` says that it came n days before."""

    due: int = 0
    size: float = 0.0
    days: int = 0
    strays: float = 0.0
    """How many jumps like it come each day at other times."""
    is_watched: bool = True
    """Whether every reading has come so far in the time when it is due."""

    def is_known(self, leeway: int) -> bool:
        """Whether it has come too often for chance, which is the likelier the wider the leeway."""
        came, came_yesterday = ones(self.days >> 1), self.days >> 1 & 1 == 1
        return came >= MANY or (leeway < HOUR and (came >= FEW or came_yesterday))

    def is_expected(self) -> bool:
        """Whether it came on most of the last seven days, and on this day last week."""
        return ones(self.days >> 1 & WEEK) >= MOST and self.days >> 7 & 1 == 1

    def is_like(self, change: float) -> bool:
        return 1 / ALIKE < change / self.size < ALIKE

    def keep(self, normal: Normal) -> None:
        self.days |= 1
        self.due += int(RATE * (normal.local - self.due))
        self.size += RATE * (normal.change - self.size)

    def turn(self, days: int) -> None:
        self.due += days * DAY
        self.days = self.days << days & KEPT if 0 < days < KEPT_DAYS else 0
        self.is_watched, self.strays = True, (1 - RATE) * self.strays


class Routine(State):
    """The jumps that recur daily. They are familiar at their time, and rises are missed."""

    habits: list[Habit]
    wake: int = 0
    """Until this local time no habit is due."""
    is_due: bool = False
    missed: float = 0.0
    """The size of the rise that was last missed, until one like it comes."""
    missed_since: int = 0

    @inlined
    def see(self, normal: Normal, review: Review) -> bool:
        """Excuse the error of a reading that is on schedule. Returns whether a rise was missed."""
        self.is_due = False
        least = JUMP * normal.noise + normal.grain / 2
        is_jump = abs(normal.change) > least and normal.is_warm()
        if not (is_jump or normal.local >= self.wake or normal.elapsed < 0):
            return False
        if is_jump and ALIKE * normal.change > self.missed:
            self.missed = 0.0
        return normal.pace <= SLOWEST and self._attend(normal, review, is_jump)

    @seldom
    def _attend(self, normal: Normal, review: Review, is_jump: bool) -> bool:
        leeway = int(max(LEEWAY_STEPS * normal.pace, LEAST_LEEWAY))
        is_missed, is_new, allowance = False, is_jump, 0.0
        self.wake = normal.local + DAY
        for habit in self.habits:
            if not habit.days:
                continue
            late = normal.local - habit.due
            habit.is_watched &= late < -leeway or normal.elapsed < 2 * normal.pace
            if not -2 * DAY < late <= leeway:
                is_missed |= self._misses(habit, normal, leeway)
                habit.turn((late - leeway - 1) // DAY + 1)
            elif late >= -leeway:
                if habit.is_known(leeway):
                    allowance = max(allowance, EXCUSED * abs(habit.size))
                is_new &= normal.change * habit.size < 0
                if is_jump and habit.is_like(normal.change) and not habit.days & 1:
                    if habit.is_known(leeway):
                        review.note_routine(normal)
                    habit.keep(normal)
            elif is_jump and habit.is_like(normal.change):
                habit.strays += RATE
            if habit.days:
                self.wake = min(self.wake, habit.due - leeway)
        self.is_due = allowance > 0
        normal.error -= clipped(normal.error, allowance)
        if is_new:
            self._adopt(normal)
        return is_missed

    def _misses(self, habit: Habit, normal: Normal, leeway: int) -> bool:
        is_absent = habit.is_watched and not habit.days & 1 and normal.elapsed > 0
        is_absent &= normal.effect > -habit.size / ALIKE and habit.strays < STRAYS
        if not (is_absent and habit.is_expected() and habit.size > RELIABLE_JUMP * normal.noise):
            return False
        self.missed, self.missed_since = habit.size, normal.time - (normal.local - habit.due)
        return True

    def _adopt(self, normal: Normal) -> None:
        """Take a jump on trial, in place of a smaller one that has not recurred."""
        weakest, least = -1, abs(normal.change)
        for index in range(len(self.habits)):
            habit = self.habits[index]
            worth = abs(habit.size) if habit.days & TWO_DAYS else 0.0
            if ones(habit.days) < FEW and worth < least:
                weakest, least = index, worth
        if weakest >= 0:
            habit = self.habits[weakest]
            habit.due, habit.size, habit.days = normal.local, normal.change, 1
            habit.strays, habit.is_watched = 0.0, True
            self.wake = normal.local


def new_routine() -> Routine:
    return Routine(habits=[Habit() for _ in range(HABITS)])
