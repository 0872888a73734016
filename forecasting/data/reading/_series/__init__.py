"""From dated rows to one series for each SKU, with every unit accounted for."""
