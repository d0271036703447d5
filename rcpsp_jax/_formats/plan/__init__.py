"""A plan as planners keep it, with units, summary tasks, constraints and named resources.

Task tables and project files are both read into a `Plan`, and `building.py` makes the instance of it.
"""
