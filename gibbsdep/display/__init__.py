"""Parses for people and other programs to look at: the page, SVG and exports."""
