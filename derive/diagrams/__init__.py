"""State diagrams, block diagrams and fault trees, as SVG."""
