"""The object models that ship with Tickgate. A FOM not found elsewhere is looked for here."""
