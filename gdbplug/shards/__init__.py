"""The shard bus, and where shard work runs."""
