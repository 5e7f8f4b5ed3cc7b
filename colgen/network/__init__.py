"""The instance, its validation, its geometry and its compiled form."""
