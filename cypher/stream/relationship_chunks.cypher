// Which runs of $width ids hold a relationship, so that the gaps left by deletes are never read.
MATCH ()-[r{{types}}]->()
WITH id(r) / $width AS chunk, count(*) AS size
ORDER BY chunk
RETURN collect(chunk) AS chunks, sum(size) AS total
