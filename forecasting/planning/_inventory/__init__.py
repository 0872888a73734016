"""What to order. `buying.buy` shows the way: needs, then minimums and budgets, then reasons."""
