RETURN datetime.realtime() AS now
