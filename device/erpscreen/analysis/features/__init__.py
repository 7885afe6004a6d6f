"""The inputs of experts, by name. `names` lists them."""
