"""The eigenvalue problem: a System, its ends, and what is found out by sampling it."""
