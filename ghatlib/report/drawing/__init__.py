"""What a site draws without matplotlib: small SVG charts, and the shapes of its map."""
