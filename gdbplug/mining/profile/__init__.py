"""Counts what each label and relationship type is like: its values, their shapes, and its degrees.

Each shard counts its own nodes, and the counts add up, so the profile does not depend on the shards.
The profile only describes. The modules in `mining.proposers` turn it into rules.
"""
