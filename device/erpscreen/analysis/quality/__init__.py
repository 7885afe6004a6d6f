"""Faults of the raw signal, and which electrodes can be used.

It may import neither `rest` nor `erp`.
"""
