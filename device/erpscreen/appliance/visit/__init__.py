"""A live visit: `station` owns it, `state_machine` drives its `steps`, `completion` saves it."""
