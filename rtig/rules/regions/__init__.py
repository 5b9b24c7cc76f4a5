"""Data distribution management."""
