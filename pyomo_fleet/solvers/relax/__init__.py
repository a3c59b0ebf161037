"""The continuous relaxation: a start for the search, a dual for every row, and a bound."""
