"""StepAhead: streaming one-step-ahead forecasts."""
