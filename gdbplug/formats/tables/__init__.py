"""Tables of nodes and relationships: CSV, Parquet and data frames, in the conventions of many tools."""
