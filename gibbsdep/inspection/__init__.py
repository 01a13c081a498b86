"""Looking into parses and treebanks: audits, exports and pages."""
