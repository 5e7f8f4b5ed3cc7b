__version__ = "0.2.0"
FIRST_VERSION = "0.1.0"  # what a document that names no version is taken to come from
