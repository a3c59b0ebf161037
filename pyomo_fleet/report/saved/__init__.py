"""An output folder: which files it holds, writing them, and reading them back."""
