// Only planned, never run: the plan has a sort unless there is a lookup index.
MATCH {{pattern}} RETURN it ORDER BY it DESC LIMIT 1
