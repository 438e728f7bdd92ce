"""The explorer and the stepper."""
