"""What a person reads after a run: a few lines, and one page. Both come from the files on disk."""
