"""How flags, variables and the config file become a command's settings."""
