"""Take a closed form away: as a document, or as code that needs nothing of this library."""
