"""The one ``reader`` of test files and histories, as people and testing machines save them.

A file becomes ``rows`` of cells, in which ``layout`` finds the table and its ``header``. The
``words`` there say what the ``columns`` hold, and ``choice`` picks those to use. ``body`` and
``numbers`` read their cells, and ``scaling`` applies units and the sizes of the ``specimen``.
"""
