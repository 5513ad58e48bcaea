"""The dynamic risk model. docs/dynamic.md gives its formula and the reasons for its constants."""
