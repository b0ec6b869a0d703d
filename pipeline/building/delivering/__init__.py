"""Deliver: every change to a target."""
