"""First plans that need no relaxation."""
