"""Sentence numbers, which a worker cannot know. It leaves placeholders, which the writer fills in.

A placeholder is a lone surrogate, which no input holds, and is encoded as a byte that UTF-8 never uses.
"""

#: Stands for the sentence's position in its file, from 1, counting broken sentences too.
POSITION = "\udcff"
#: Stands for its number in the output, which may join several files: a text's `# sent_id`.
SERIAL = "\udcfe"
END_OF_SENTENCE, END_OF_FILE = "\udcfd", "\udcfc"


def encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


_PLACEHOLDERS = [*map(encoded, (POSITION, SERIAL, END_OF_SENTENCE, END_OF_FILE))]
_POSITION, _SERIAL, _END_OF_SENTENCE, _END_OF_FILE = _PLACEHOLDERS


class Numbering:
    """Fills in the placeholders of one output, whose bytes may be cut anywhere."""

    def __init__(self) -> None:
        self._position = self._serial = 1

    def fill(self, data: bytes) -> bytes:
        if not any(each in data for each in _PLACEHOLDERS):
            return data
        filled = []
        for files_ended, of_file in enumerate(data.split(_END_OF_FILE)):
            if files_ended:
                self._position = 1
            for sentences_ended, of_sentence in enumerate(of_file.split(_END_OF_SENTENCE)):
                if sentences_ended:
                    self._position, self._serial = self._position + 1, self._serial + 1
                placed = of_sentence.replace(_POSITION, b"%d" % self._position)
                filled.append(placed.replace(_SERIAL, b"%d" % self._serial))
        return b"".join(filled)
