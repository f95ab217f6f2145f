"""Incidents: what went wrong with a series, from its start to its end.

Each series keeps a picture of what is `normal`, apart from its model: a slow level or a steady line
(`baseline`), the shape of a weekday and of a weekend day (`profile`), its daily jumps (`routine`)
and the size of its noise. That picture learns nothing during a fault.

Seven signals are measured against it, each by a `gauge`: the value over 1, 4 and 16 readings, the
value less its daily shape over 16, the model's error over 1 and 4, and the error's size over 16. A
gauge remembers its highest `peaks`, which fade slowly, and its bar is passed when the signal is
both too large to be noise and unfamiliar. The bars are set at a `review` every few readings.

The detectors are `spike`, `level`, `noise`, `stuck`, `situations`, `routine` and `limit`. The
`watch` runs them, follows the `fault` that one begins, and opens a `case` for it. The `reporter`
then turns the case into a `record`, outside compiled code.
"""
