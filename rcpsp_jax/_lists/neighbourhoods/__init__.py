"""Ways to change a list, a file each."""
