"""Measurements of askopt itself."""
