"""Readers of observations, one module or package a format."""
