"""What `inspect` finds in a series, and how it says so."""
