"""The built-in laws, one family a file. ``lookup`` lists them."""
