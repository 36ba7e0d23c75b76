"""Shards on Dask workers. Dask schedules, moves data and rebuilds what a lost worker held."""
