"""The ways to find a plan or a bound."""
