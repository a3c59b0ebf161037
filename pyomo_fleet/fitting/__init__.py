"""Cost curves from a fleet's own records. It knows nothing of files. docs/records.md states the method."""
