"""Incremental checking: keeps the results of a check up to date while the graph changes.

A change can only alter the matches near it. So for each rule a small *region* is cut out of the graph. The
ordinary checker runs on it before the change and after it, and the difference is applied to the totals.

    checker         the entry: takes a batch of changes, returns what changed for each rule
    graph           the last snapshot with the changes laid over it, in a `before` and an `after` version
    graph_index     neighbours and value groups in that graph
    rule_structure  what a rule's text says about how far a change can reach
    computed        columns of computed values, whose value groups can then be looked up
    touched         where a batch of changes touches each rule; `routes` walks into subqueries, and back
    region          finds the region; `agreement` does so for rules that ask a group of nodes to agree
    equivalence     keeps a region small round a hub, by leaving out nodes that the rule cannot tell apart
    majorities      counts of large groups, which spare most changes to them a check
    screening       a quick test that spares most simple rules a check
    recheck         checks the region twice; `region_shards` puts it in the checker's form
    placing         gives new nodes a shard
"""
