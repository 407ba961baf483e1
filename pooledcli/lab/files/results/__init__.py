"""From one table to the results that it may hold."""
