"""The expression language: text to tree, and tree to text."""
