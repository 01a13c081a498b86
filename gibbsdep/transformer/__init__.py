"""The transformer recipe's pretrained encoder, never fine-tuned. It needs the extra `transformer`."""
