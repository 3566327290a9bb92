"""Translations into plain CF of files that are laid out otherwise."""
