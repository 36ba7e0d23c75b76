"""Plans the changes that mend the suspects. Nothing here writes to a database."""
