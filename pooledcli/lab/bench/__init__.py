"""What goes to the bench: sheets, pick lists and plate maps."""
