"""Claim to verdict to page."""
