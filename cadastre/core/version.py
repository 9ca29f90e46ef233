"""The release, and the version of the output folder's layout."""

__version__ = "0.2.1"
FORMAT_VERSION = 2
# The newest edition of the shipped defaults. `defaults = 1` in a case gives the first release's.
EDITION = 2
