"""From a file's bytes to a table. Only this package knows formats."""
