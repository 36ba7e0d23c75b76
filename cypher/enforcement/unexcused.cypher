// A violation of an offender that repaired no more violations than it added.
UNWIND $given.offenders AS offender
WITH offender, offender.element AS {{variable}}
WITH offender, COUNT {
  MATCH {{pattern}}
  WHERE {{conditions}}
  RETURN DISTINCT [{{match}}]
} AS repaired
WHERE offender.added >= repaired
RETURN offender.violation AS violation LIMIT 1
