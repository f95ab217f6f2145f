"""What drives a series besides its own past: features, holidays and events.

A model never sees a feature. It learns each value with the effects taken out, and they are put back
into its forecasts. So a promotion leaves the level and the season as they were, and a plan can
shape any step ahead. `influence` learns one series' effects, in the first four of these steps:

1. Each number gives 13 terms: itself, seven that bend it, its last three values, its fading mean,
   and itself times the series' season. Each word, holiday and event gives one (`feature`, `term`).
2. The value and every term go through one filter, which takes away what their own level, seasons
   and last values foretell (`background`). Otherwise any feature with a daily rhythm would seem to
   explain any value that has one. What is left is called a *novelty*.
3. The value's novelty is regressed on the terms' novelties, and weak coefficients are shrunk to
   zero (`regression`).
4. That is done twice, on the value and on its logarithm. Effects add or multiply as far as each
   has forecast better (`lens`).
5. Each model uses less of the effects while they make its own errors larger (`trust`).

The other files bring the inputs there, and look after the state:

    settings ─▶ holidays, almanac ─▶ diary ─▶ spans ─┐       the calendar: as data, then as tables
    a batch ──▶ rows, labels ──────▶ plans ──────────┴─▶ influence ◀─ driver ◀─ the engine's loop

`driver` is all that the loop knows of an influence. `keeper` makes, grows, saves and loads its
memory, which compiled code cannot do, and `explanation` says what each thing is worth.
"""
