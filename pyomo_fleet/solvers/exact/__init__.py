"""An exact solver behind one call: the only place where branch-and-bound runs."""
