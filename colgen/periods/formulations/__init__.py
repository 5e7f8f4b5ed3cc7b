"""The period models as integer programs."""
