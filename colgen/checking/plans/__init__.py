"""The checker of period plans and their bounds."""
