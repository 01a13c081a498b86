"""What each command that runs over a corpus does to a sentence, and the formats that it writes."""
