"""From one table to the designs that it may hold."""
