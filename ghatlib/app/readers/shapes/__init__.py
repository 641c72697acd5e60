"""From the shapes that programmes export to one plain table, before any cell is read."""
