"""Words to integer arrays; the arc, global and relation templates."""
