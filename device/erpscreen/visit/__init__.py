"""A live visit: `station` owns it, `machine` drives its steps, and `finishing` saves it.

It may import `equipment` and what lies below it.
"""
