"""Nights that a program holds in memory."""
