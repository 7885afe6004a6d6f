"""Tables that are not recordings: events, participants, imaging regions."""
