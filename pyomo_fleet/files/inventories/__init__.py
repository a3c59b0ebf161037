"""A fleet's export as units: its columns, its labels and the words that they use."""
