"""What the diagnostic centre shows. It is kept apart, so that the journal never waits for it."""
