"""Partitioners: which shard holds each node."""
