"""From the rows as the machine wrote them to a test of a virgin material.

``preparing`` moves it to the ``origin`` of its ``elastic`` line, cuts it at its ``ending``, looks
for skipped ``cycles`` and converts ``engineering`` values. ``signals`` has their common tools.
"""
