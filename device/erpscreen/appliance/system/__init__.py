"""The operating system under the appliance.

On the card image, `helper` runs as root, and does the few things in `requests` for the web server,
which asks through `client`. `health`, `sticks` and `notify` need no privileges, and work on any Linux.
"""
