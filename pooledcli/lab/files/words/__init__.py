"""What a single cell says: a label, a heading, a number or a reading."""
