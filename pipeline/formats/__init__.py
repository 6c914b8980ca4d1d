"""Instance files: readers that detect the format from the content, and writers."""
