"""Speed, memory and solution quality, measured side by side. Run with scripts/bench."""
