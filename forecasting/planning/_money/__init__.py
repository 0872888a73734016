"""Prices, budgets, and the table for finance."""
