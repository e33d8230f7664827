"""Checks that can fail: each returns a report with ``passed``."""
