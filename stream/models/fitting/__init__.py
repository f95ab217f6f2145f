"""The numerical parts that the fitted models share. All of it is compiled into their recursions."""
