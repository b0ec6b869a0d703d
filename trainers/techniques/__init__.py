"""Styles that are learnt by copying: the project redraws each practice texture, and the network imitates it."""
