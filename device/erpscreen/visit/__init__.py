"""A live visit: its protocol, its sounds, its recording and its state machine."""
