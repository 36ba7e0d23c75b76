// Their rule has lost its node, or came back as rejected, so no check would ever resolve them.
WITH COLLECT { MATCH (rule:GdbplugRule) WHERE rule.status <> 'rejected' RETURN rule.id } AS rules
MATCH (finding:GdbplugFinding {status: 'open'}) WHERE NOT finding.ruleId IN rules
DETACH DELETE finding
