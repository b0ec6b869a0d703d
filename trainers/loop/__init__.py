"""What every kind of network shares in training: the loop, checkpoints, optimizers, previews and the loss plot."""
