// Their rule has lost its node, so no check would ever resolve them.
WITH COLLECT { MATCH (rule:GdbplugRule) RETURN rule.id } AS rules
MATCH (finding:GdbplugFinding {status: 'open'}) WHERE NOT finding.ruleId IN rules
DETACH DELETE finding
