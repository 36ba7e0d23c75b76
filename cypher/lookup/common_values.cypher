MATCH (node{{labels}}) WHERE node[$key] IS :: STRING NOT NULL
WITH node[$key] AS text, count(*) AS holders
RETURN text, holders ORDER BY holders DESC LIMIT $limit
