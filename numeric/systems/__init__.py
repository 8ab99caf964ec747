"""What is asked of systems alone: the importance of their parts, and the integrity of safety functions."""
