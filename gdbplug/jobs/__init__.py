"""Each job once, for the commands, the Python functions and the service to call.

A job takes an open source and its options, and returns a typed result. It stores that result in Neo4j only
if it is given a `Recorder`, which the front opens before the job and commits after it.
"""
