"""The explorer notebook and the lessons."""
