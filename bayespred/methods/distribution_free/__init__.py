"""Limits and regions that assume no family (Review §9; Olive, chapter 4)."""
