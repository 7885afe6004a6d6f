"""The response to sounds: trials, averages, components and wavelets."""
