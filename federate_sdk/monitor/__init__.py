"""What a user is told while a run is under way."""
