"""One file per method: a problem goes in, a `Fit` comes out.

A module below this package adds methods by listing them in a tuple named `METHODS`.
"""
