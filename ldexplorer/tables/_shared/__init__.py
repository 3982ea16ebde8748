"""What reading, preparing and writing all build on. It imports none of them."""
