// Which runs of $width ids hold a node, so that the gaps left by deletes are never read.
MATCH (n{{labels}})
WITH id(n) / $width AS chunk, count(*) AS size
ORDER BY chunk
RETURN collect(chunk) AS chunks, sum(size) AS total
