"""Child processes of our own, and talking to them."""
