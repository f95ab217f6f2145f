"""The keyed engine: clocks, models, intervals and snapshots, with no I/O.

    the front       `engine` takes the columns of `batch`, checked by `intake`, under `settings`
    a plan's work   `pipeline` runs `reordering`, `aggregation` and then the loop in `advance`, on
                    the threads of `crew`; `series` holds the memory
    time            `clock`, with `steps`, `calendar`, `closures` and `reopening`
    one model       `track` holds its forecast, and `judgement` its interval and alarm, from
                    `errors`, `band`, `rhythm`, `alarm`, `counts` and `motion`
    on request      `outlook` forecasts further, and `accuracy` totals a run
    storing         `archive` makes a `snapshot` of a series and `bundle` joins them, in a `frame`
    the library     `solo` and `dated` run one series for a `Forecaster`

`features/`, `horizon/` and `incidents/` add what their names say.
"""
