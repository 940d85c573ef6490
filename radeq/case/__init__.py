"""What is asked: immutable cases, and the files that hold them."""
