// Two services would each spoil the other's state, so one follows and the other stands by.
OPTIONAL MATCH (feed:GdbplugFeed)
WITH feed, feed.follower = $follower AS ours, datetime() AS now
FOREACH (_ IN CASE WHEN ours AND feed.seenAt < now - duration({seconds: $seconds / 3}) THEN [1] ELSE [] END |
  SET feed.seenAt = now)
RETURN coalesce(NOT ours AND feed.seenAt > now - duration({seconds: $seconds}), false) AS standing_by,
       EXISTS { (:GdbplugChange) } AS logged,
       COLLECT { MATCH (state:GdbplugState) RETURN toString(state.installedAt) } AS installed,
       COLLECT {
         MATCH (rule:GdbplugRule {status: 'accepted'})
         RETURN [rule.id, rule.text, toString(rule.createdAt), toString(rule.decidedAt)] ORDER BY rule.id
       } AS rules
