"""Figures from people and sites that a model has not seen, and their report.

It may import `fitting` and what lies below it.
"""
