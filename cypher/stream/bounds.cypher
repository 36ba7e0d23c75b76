// The lowest and the highest id of one label or type, which are at the two ends of a lookup index.
RETURN COUNT { {{pattern}} } AS selected,
       COLLECT { MATCH {{pattern}} WITH it ORDER BY it LIMIT 1 RETURN id(it) }
       + COLLECT { MATCH {{pattern}} WITH it ORDER BY it DESC LIMIT 1 RETURN id(it) } AS bounds
