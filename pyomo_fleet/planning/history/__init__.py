"""Earlier plans: their record, the advice that they gave, and how a new plan differs."""
