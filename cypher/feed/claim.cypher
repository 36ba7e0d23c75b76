CALL () {
  {{forget}}
}
MERGE (feed:GdbplugFeed)
SET feed.follower = $follower, feed.seenAt = datetime(), feed.format = $format
