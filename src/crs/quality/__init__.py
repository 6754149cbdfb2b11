"""Checks of a result that take processing of their own."""
