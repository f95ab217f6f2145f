"""Which series have dates, which a page must show as such in whatever zone it is opened."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from stream.dashboard.tracks import Tracks
from stream.engine.batch import NO_TIME
from stream.models.core.duration import DAY, HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SHORTEST_DAY = DAY - HOUR


def dates_in(tracks: Tracks, series: str) -> str | None:
    """The zone in which a series' readings begin days, if they are a day or more apart."""
    if (track := tracks.newest(series)) is None:
        return None
    time, next_time = (tracks["latest"][name].item(track) for name in ("time", "next_time"))
    if next_time != NO_TIME and next_time - time < _SHORTEST_DAY:
        return None
    name = tracks.zone_of(series)
    try:
        zone, moment = ZoneInfo(name), _EPOCH + timedelta(microseconds=time)
        days = {(moment - timedelta(microseconds=back)).astimezone(zone).date() for back in (0, 1)}
    except (LookupError, ValueError, OSError, OverflowError):
        return None  # The zone came from a topic, and the time may be at the calendar's end.
    return name if len(days) > 1 else None
