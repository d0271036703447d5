"""The parts of a learning-based scheduler: episodes, and what a policy may see."""
