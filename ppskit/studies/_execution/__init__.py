"""Performing a plan's runs, and keeping them."""
