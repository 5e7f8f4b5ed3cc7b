"""Seasons from monthly figures or a series of irradiance."""
