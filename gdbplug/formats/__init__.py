"""Files and library graphs."""
