"""The flags that say what is worth an alarm or an incident."""

from stream.cli.settings.flag import Flag, Group

INCIDENTS = Group(
    "Alarms and incidents",
    Flag("sensitivity", "FACTOR", "Above 1 for more alarms, below 1 for fewer.", "1.0"),
    Flag("persistence", "K/N", "Alarm only when K of the last N errors are surprising.", "1/1"),
)
