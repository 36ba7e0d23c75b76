// For a branch in which no repair excuses a new violation.
RETURN $given.offenders[0].violation AS violation
