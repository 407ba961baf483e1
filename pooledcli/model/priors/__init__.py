"""What is believed of the items before any test."""
