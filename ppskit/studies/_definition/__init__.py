"""What a study is to run: from its file or arguments to a checked plan."""
