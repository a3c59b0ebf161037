"""Problem files and inventories in; tables out."""
