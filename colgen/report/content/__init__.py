"""What the pictures and the page both show, as numbers and names. Nothing here draws."""
