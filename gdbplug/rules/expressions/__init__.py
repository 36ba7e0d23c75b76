"""Conditions as one expression tree.

Each class of node is the one home of its meaning, its text, its Cypher, its English and its footprint.
`base` says what a class must supply. A module that is added here is found by the parser through the
`symbol` of its classes.
"""
