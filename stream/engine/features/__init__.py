"""What drives a series besides its own past: features, holidays and events."""
