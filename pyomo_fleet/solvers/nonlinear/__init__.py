"""Programs with nonlinear terms: their relaxation, their bound, and the local searches."""
