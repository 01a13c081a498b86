"""What training produces, the settings that it carries, and its file."""
