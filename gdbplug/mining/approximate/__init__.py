"""The search for a short list of rules that nearly always hold."""
