"""Errors, limits, array helpers and compilation. Nothing here knows of scheduling."""
