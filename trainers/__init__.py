"""Networks, losses and training. The only home of torch."""
