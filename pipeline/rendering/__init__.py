"""The four middle steps, from bytes to bytes: read, make tileable, stylize, finish. None touches the disk."""
