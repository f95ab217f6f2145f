"""The forecasting methods: one file per family, with its parameters, state and recursion."""
