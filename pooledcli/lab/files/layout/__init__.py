"""What any table shows of itself: where its data starts, and which columns hold names."""
