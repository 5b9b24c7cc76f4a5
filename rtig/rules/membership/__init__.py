"""Federation management: rosters and synchronization points."""
