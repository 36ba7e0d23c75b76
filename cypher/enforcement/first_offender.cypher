// For a variable with no property in the rule: it can add violations, but repair none.
RETURN $given.offenders[0].violation AS violation
