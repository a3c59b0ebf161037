"""Tables and their cells, from CSV, YAML and workbooks. Nothing here knows what a table means."""
