"""The training recipes and the shipped bundle, installed as package data."""
