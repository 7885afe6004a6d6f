"""The Recording type, electrodes and montages: what every format becomes.

It may import `findings`.
"""
