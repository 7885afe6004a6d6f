"""Figures from people and sites that a model has not seen, and their report."""
