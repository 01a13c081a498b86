"""Save an encoder with safetensors and tokenizer.json: `python -m gibbsdep.transformer.convert NAME FOLDER`

This is a step of its own, so that opening a stranger's model never unpickles the weights that it names.
"""

import os
import sys

import transformers

if __name__ == "__main__":
    if len(sys.argv) != 3 or os.path.exists(sys.argv[2]):
        sys.exit("give an encoder's name or folder, and then the name of a folder that does not exist yet")
    try:
        kinds = transformers.AutoTokenizer, transformers.AutoModel
        for part in [kind.from_pretrained(sys.argv[1], trust_remote_code=False) for kind in kinds]:
            part.save_pretrained(sys.argv[2])
    except Exception as error:  # the libraries raise all kinds
        sys.exit(f"cannot convert {sys.argv[1]}: {error}")
