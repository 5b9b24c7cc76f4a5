"""Reading and validating federation files."""
