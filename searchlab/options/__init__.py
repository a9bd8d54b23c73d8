"""Options as fields of frozen dataclasses, each declared once with its help and its check."""
