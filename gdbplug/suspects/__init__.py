"""From the findings of many rules to one list of the things that are wrong, each named once."""
