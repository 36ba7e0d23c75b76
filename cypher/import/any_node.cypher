MATCH (n) WHERE none(label IN labels(n) WHERE label STARTS WITH $own)
RETURN 1 AS found LIMIT 1
