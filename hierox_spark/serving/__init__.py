"""`hierox serve`: translators behind the HTTP API of LibreTranslate."""
