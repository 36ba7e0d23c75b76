MATCH (source)-[it]->(target) WHERE id(it) IN range(span[0], span[1])
