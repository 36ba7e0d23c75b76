"""The JSON that APOC exports."""
