"""Each job once, for the commands, the Python functions and the service to call."""
