"""A live visit: `station` owns it, `machine` drives its steps, and `finishing` saves it."""
