"""Ownership management."""
