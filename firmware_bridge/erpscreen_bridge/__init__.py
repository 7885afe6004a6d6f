"""Amplifiers: wire protocols, serial drivers and emulators."""
