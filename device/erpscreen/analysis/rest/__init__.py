"""Rest: its windows, their guards, its rhythms, and what a clinician reads of it."""
