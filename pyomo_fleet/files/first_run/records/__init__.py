"""A fleet's own records, read for `fitting`, and the fitted figures as cells of a problem file."""
