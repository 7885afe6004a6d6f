"""Faults of the raw signal, and which electrodes can be used."""
