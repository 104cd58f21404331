"""Speed measurements. Each module has a ``main()``."""
