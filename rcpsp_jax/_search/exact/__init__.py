"""The solver's exact partner, OR-Tools CP-SAT. Only `model.py` loads it."""
