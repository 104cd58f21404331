"""From equations to code: expression graphs, their derivatives, and the targets that they are
written to.
"""
