"""The built-in laws, one family a file. ``laws/lookup.py`` lists them."""
