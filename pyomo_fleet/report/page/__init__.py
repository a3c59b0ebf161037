"""The HTML page: its sections, its charts and its templates."""
