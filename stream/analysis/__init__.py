"""Looks at whole series: what `inspect` says of them, and how `compare` ranks models on them."""
