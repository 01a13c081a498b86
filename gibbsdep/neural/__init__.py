"""The optional encoder: a small recurrent network that scores tags, heads and labels.

Only `learning/` imports a framework.
"""
