"""The experiments of Martins, Smith and Xing (2009)."""
