"""What every method shares, and the loop that gives each its threads and its time."""
