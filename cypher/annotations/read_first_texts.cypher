// The text of each rule that the ids of its findings were made from. A dismissal has the first say, since its rule
// may have been deleted and added anew in other words. Findings from release 0.1.0 have no text of their own.
UNWIND $ids AS id
OPTIONAL MATCH (rule:GdbplugRule {id: id})
WITH id, rule, [status IN ['dismissed', 'open'] | head(COLLECT {
  MATCH (finding:GdbplugFinding {ruleId: id, status: status}) WHERE finding.firstText IS NOT NULL
  RETURN finding.firstText LIMIT 1
})] AS texts
RETURN id, coalesce(texts[0], rule.firstText, texts[1], rule.text) AS text
