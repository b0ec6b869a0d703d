"""Making any picture fit to learn a style from."""
