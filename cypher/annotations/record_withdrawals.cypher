MATCH (state:GdbplugState)
WITH state, coalesce(state.withdrawn, []) + $ids AS ids
SET state.withdrawn = CASE WHEN size(ids) > $most THEN ids[-$most..] ELSE ids END,
    state.withdrawals = coalesce(state.withdrawals, 0) + size($ids)
