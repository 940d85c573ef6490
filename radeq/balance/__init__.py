"""The equations on a given mesh: their terms, their root, and the fields that follow."""
