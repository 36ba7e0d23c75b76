CREATE CONSTRAINT gdbplug_state_id IF NOT EXISTS FOR (state:GdbplugState) REQUIRE state.id IS UNIQUE;
CREATE CONSTRAINT gdbplug_rule_id IF NOT EXISTS FOR (rule:GdbplugRule) REQUIRE rule.id IS UNIQUE;
CREATE CONSTRAINT gdbplug_finding_id IF NOT EXISTS FOR (finding:GdbplugFinding) REQUIRE finding.id IS UNIQUE;
CREATE INDEX gdbplug_run_number IF NOT EXISTS FOR (run:GdbplugRun) ON (run.number);
CREATE INDEX gdbplug_finding_cause IF NOT EXISTS FOR (finding:GdbplugFinding) ON (finding.cause);
CREATE INDEX gdbplug_finding_status IF NOT EXISTS FOR (finding:GdbplugFinding) ON (finding.ruleId, finding.status)
