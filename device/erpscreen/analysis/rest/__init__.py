"""Resting EEG: `segments` and `windows` cut it, `artefact_rejection` cleans it, `bands` and
`rhythms` measure it, and `summary` is what a clinician reads. `measures` runs the stages."""
