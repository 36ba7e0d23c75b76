// No index holds a computed value, so one scan finds the changed nodes that share theirs with another.
WITH collect({{variable}}) AS changed, collect({{value}}) AS wanted
WHERE size(wanted) > 0
CALL (wanted) {
  MATCH {{node}}
  WITH {{value}} AS value WHERE value IN wanted
  WITH value, count(*) AS holders WHERE holders > 1
  RETURN collect(value) AS shared
}
UNWIND changed AS {{variable}}
WITH {{variable}} WHERE {{value}} IN shared
