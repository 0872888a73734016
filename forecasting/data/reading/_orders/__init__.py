"""Order lines: which are sales, of what product, and at what price."""
