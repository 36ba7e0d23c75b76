SHOW TRANSACTIONS YIELD transactionId, database, status
WHERE database = $database AND status <> 'Running'
RETURN collect(transactionId) AS ids
