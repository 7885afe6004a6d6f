"""Who may connect: accounts, the gate, and TLS.

It may import nothing else in `web`.
"""
