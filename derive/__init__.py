"""Study to formula: the language, the laws and the expectation rules."""
