"""`ste_adam`, a Pyomo solver that sees only algebra. Importing this package registers it."""
