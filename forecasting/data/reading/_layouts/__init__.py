"""Long, wide and pivoted tables, each turned into dated rows."""
