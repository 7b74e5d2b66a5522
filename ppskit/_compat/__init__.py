"""Code that exists only for earlier releases: their parts, their files and their default recipe."""
