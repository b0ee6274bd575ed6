"""Compiling, caching, memory and vector lanes. No mathematics lives here."""
