"""Read parallel text, word links and phrase pairs, in the forms that people have them."""
