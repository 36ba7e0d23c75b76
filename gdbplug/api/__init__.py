"""The Python interface, which `gdbplug` itself exports."""
