"""Scores, intervals, diagnostics and parameter searches."""
