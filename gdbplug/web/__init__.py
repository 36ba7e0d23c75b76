"""The page of `gdbplug review`, on which a person decides on rules, suspects and repairs."""
