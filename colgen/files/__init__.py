"""Readers of networks in every supported format, and safe writers."""
