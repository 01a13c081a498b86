"""The experiments of Nakagawa (2007), one command each."""
