CREATE RANGE INDEX {{name}} IF NOT EXISTS FOR {{element}} ON ({{keys}})
