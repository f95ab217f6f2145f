"""What `inspect` finds in a series, and how it says so.

`census` counts the values and gaps of the whole log. `findings` examines one sampled series, with
`trend`, `correlogram` and `orders`. `summary` and `effects` put the results into words.
"""
