"""Catch, effort and length tables as the tuna commissions publish them, and as people type them."""
