"""Which series have dates, which a page must show as such in whatever zone it is opened."""

from zoneinfo import ZoneInfo

from stream.dashboard.tracks import Tracks
from stream.engine.batch import NO_TIME
from stream.messages.epochs import EPOCH, MICROSECOND
from stream.models.core.duration import DAY, HOUR

_SHORTEST_DAY = DAY - HOUR


def dates_in(tracks: Tracks, series: str) -> str | None:
    """The series' zone, if its last reading begins a day there and its step is a day or more."""
    if (track := tracks.newest(series)) is None:
        return None
    time, next_time = (tracks["latest"][name].item(track) for name in ("time", "next_time"))
    if next_time != NO_TIME and next_time - time < _SHORTEST_DAY:
        return None
    name = tracks.zone_of(series)
    try:
        zone, moment = ZoneInfo(name), EPOCH + time * MICROSECOND
        day, day_before = (each.astimezone(zone).date() for each in (moment, moment - MICROSECOND))
    except (LookupError, ValueError, OSError, OverflowError):
        return None  # The zone came from a topic, and the time may be at the calendar's end.
    return name if day != day_before else None
