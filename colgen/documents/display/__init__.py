"""How documents are shown: as sentences, tables and data frames."""
