"""Drawing and decoding designs with few pools an item."""
