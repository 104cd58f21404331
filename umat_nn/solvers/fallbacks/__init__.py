"""The stages that take the steps which Newton's method leaves open, and why a step has no answer."""
