"""The optional network: a small BiLSTM that scores tags, heads and labels.

Only `training/` imports a framework.
"""
