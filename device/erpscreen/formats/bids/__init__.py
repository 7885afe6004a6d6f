"""BIDS folders: their visits, their sidecars, and writing one."""
