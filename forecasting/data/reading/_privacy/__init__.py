"""Customers' details, found and dropped before anything else is read."""
