"""The classic transform network and its training."""
